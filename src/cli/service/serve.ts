// `hpkit odoh serve`: the process and its signals.

import cluster from 'node:cluster';
import { Service } from './service.js';
import { runWorker } from './worker.js';
import { WORKER_VARIABLE } from './worker-messages.js';

const STOP_SIGNALS = ['SIGTERM', 'SIGINT'] as const;

/** Resolves to the first such signal. A second one has its usual effect, and ends the process at once. */
const stopSignal = (): Promise<string> =>
  new Promise((resolve) => {
    const onSignal = (signal: string): void => {
      for (const name of STOP_SIGNALS) process.off(name, onSignal);
      resolve(signal);
    };
    for (const name of STOP_SIGNALS) process.on(name, onSignal);
  });

export async function serve(path: string): Promise<void> {
  if (cluster.isWorker && process.env[WORKER_VARIABLE]) return runWorker(Number(process.env[WORKER_VARIABLE]));

  const service = new Service(path);
  const stopped = stopSignal();
  const started = service.start();
  // Reloads take turns, and one that comes during the start waits for it.
  let reloads: Promise<unknown> | undefined = started.catch(() => {});
  process.on('SIGHUP', () => {
    reloads = reloads?.then(() => reloads && service.reload());
  });
  try {
    await started;
  } catch (error) {
    reloads = undefined;
    await service.close();
    throw error;
  }
  const signal = await stopped;
  reloads = undefined;
  await service.drain(signal);
}
