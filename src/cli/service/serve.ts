// `hpkit serve`: the process and its signals.

import cluster from 'node:cluster';
import { Service } from '../../service/service.js';
import { WORKER_VARIABLE } from '../../service/workers/messages.js';
import { runWorker } from '../../service/workers/worker.js';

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
  service.observer.logCrashes();
  const stopped = stopSignal();
  // A reload that is asked for during the start waits for it.
  process.on('SIGHUP', () => void service.reload());
  try {
    await service.start();
  } catch (error) {
    await service.close();
    throw error;
  }
  await service.drain(await stopped);
}
