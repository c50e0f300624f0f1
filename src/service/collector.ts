// Keeps a process near its budget. A long message leaves several copies behind, and V8 lets a few hundred megabytes of
// such garbage pile up, whatever the budget is.

import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { once } from '../base/once.js';

/** A collection takes some milliseconds, so it waits until this many bytes of buffers have been made since the last. */
const MIN_NEW_BYTES = 12 << 20;

const collector = once((): (() => void) => {
  setFlagsFromString('--expose-gc');
  return runInNewContext('gc');
});

/** Gives a function that collects garbage if the process has grown by more than `limit` bytes since this call. */
export function garbageCheck(): (limit: number) => void {
  const idle = process.memoryUsage.rss();
  let leastExternal = 0;
  return (limit) => {
    const external = getHeapStatistics().external_memory;
    leastExternal = Math.min(leastExternal, external);
    if (external < leastExternal + MIN_NEW_BYTES || process.memoryUsage.rss() < idle + limit) return;
    collector()();
    leastExternal = getHeapStatistics().external_memory;
  };
}
