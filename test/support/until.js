import { setTimeout as sleep } from 'node:timers/promises';

/** Waits until `condition`, which may be asynchronous, gives something, and returns that. */
export async function until(condition, describe = () => condition) {
  for (const deadline = performance.now() + 30_000; performance.now() < deadline; await sleep(5)) {
    const result = await condition();
    if (result) return result;
  }
  throw new Error(`still not true: ${describe()}`);
}
