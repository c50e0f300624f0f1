// The main process's side of `workers = N`: it starts them, replaces those that end, and gathers their metrics.

import cluster from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import { HintedError, reasonOf } from '../../base/node/errors.js';
import type { Config } from '../config/common.js';
import type { Addresses } from '../host.js';
import type { Context } from '../roles/role.js';
import { countsOf, type Snapshot } from '../telemetry/metrics.js';
import type { Observer } from '../telemetry/observer.js';
import {
  type Answer,
  type Call,
  GREETING,
  type LogLine,
  packConfig,
  type Question,
  type Reply,
  WORKER_VARIABLE,
  type WorkerCalls,
} from './messages.js';

/** How long a scrape or a reload waits for a worker. One that hangs does what it was asked when it wakes. */
const REPLY_TIMEOUT = 2000;
/** What a worker gets beyond `drain_timeout` before it is killed. */
const EXIT_TIMEOUT = 5000;
const MIN_RESTART_DELAY = 100;
const MAX_RESTART_DELAY = 10_000;

const waitBriefly = (work: Promise<unknown>): Promise<unknown> =>
  Promise.race([work, sleep(REPLY_TIMEOUT, undefined, { ref: false })]);

class WorkerProcess {
  readonly #worker;
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  readonly #greeted = this.#replyTo(GREETING);
  #lastId = GREETING;
  #gathering: Promise<void> | undefined;
  /** Resolves to its signal or its exit status. */
  readonly exited: Promise<string>;
  isServing = false;
  snapshot: Snapshot = [];

  constructor(number: number, askMain: Context['askMain'], onLine: (line: string) => void) {
    this.#worker = cluster.fork({ [WORKER_VARIABLE]: number });
    this.#worker.on('message', async (message: Reply | LogLine | Question) => {
      if ('line' in message) return onLine(message.line);
      if ('id' in message) return this.#waiting.get(message.id)?.(message);
      const { ticket, role, question } = message;
      const answer: Answer = await askMain(role, question).then(
        (answer) => ({ ticket, answer }),
        (error) => ({ ticket, error: reasonOf(error) }),
      );
      this.#worker.send(answer);
    });
    this.exited = new Promise<string>((resolve) => {
      this.#worker.on('exit', (status, signal) => resolve(signal ?? `status ${status}`));
      // A process that could not be made has no exit. Any other error is a message to one that is ending.
      this.#worker.on('error', (error) => this.pid === undefined && resolve(reasonOf(error)));
    }).then((how) => {
      this.isServing = false;
      const failure = { message: `worker ${number} ended with ${how}`, hint: undefined };
      for (const [id, settle] of this.#waiting) settle({ id, failure });
      return how;
    });
  }

  get pid(): number | undefined {
    return this.#worker.process.pid;
  }

  #replyTo(id: number): Promise<Reply> {
    return new Promise<Reply>((resolve) => this.#waiting.set(id, resolve)).finally(() => this.#waiting.delete(id));
  }

  async call<Name extends keyof WorkerCalls>(
    name: Name,
    config?: Config,
  ): Promise<Awaited<ReturnType<WorkerCalls[Name]>>> {
    let reply = await this.#greeted;
    if (!reply.failure) {
      if (!this.#worker.isConnected()) throw new HintedError('a worker has ended');
      const call: Call = { id: ++this.#lastId, name, config: config && packConfig(config) };
      this.#worker.send(call);
      reply = await this.#replyTo(call.id);
    }
    if (reply.failure) throw new HintedError(reply.failure.message, reply.failure);
    return reply.result as Awaited<ReturnType<WorkerCalls[Name]>>;
  }

  /** Brings `snapshot` up to date. A worker that hangs is asked once, however often it is scraped. */
  gather(): Promise<unknown> {
    this.#gathering ??= this.call('snapshot').then(
      (snapshot) => {
        this.snapshot = snapshot;
        this.#gathering = undefined;
      },
      () => {},
    );
    return waitBriefly(this.#gathering);
  }

  async stop(grace: number): Promise<void> {
    this.#worker.process.kill('SIGTERM');
    const timer = setTimeout(() => this.#worker.process.kill('SIGKILL'), grace + EXIT_TIMEOUT);
    await this.exited;
    clearTimeout(timer);
  }
}

export class Workers {
  addresses: Addresses = {};
  #config: Config;
  readonly #observer: Observer;
  readonly #askMain: Context['askMain'];
  readonly #onLine: (line: string) => void;
  readonly #processes = new Set<WorkerProcess>();
  readonly #closing = new AbortController();
  /** The counts of the workers that have ended. */
  #endedCounts: Promise<Snapshot> = Promise.resolve([]);

  constructor({ config, observer, askMain }: Context, onLine: (line: string) => void) {
    this.#askMain = askMain;
    this.#onLine = onLine;
    this.#config = config;
    this.#observer = observer;
  }

  get isAnyServing(): boolean {
    return [...this.#processes].some(({ isServing }) => isServing);
  }

  /** Rejects if any worker cannot start. Afterwards, one that ends is replaced. */
  async start(): Promise<void> {
    cluster.setupPrimary({ serialization: 'advanced' });
    const numbers = Array.from({ length: this.#config.workers }, (_, i) => i + 1);
    const started = await Promise.all(numbers.map((number) => this.#launch(number)));
    for (const [index, worker] of started.entries()) void this.#keepRunning(index + 1, worker);
  }

  async #launch(number: number): Promise<WorkerProcess> {
    const worker = new WorkerProcess(number, this.#askMain, this.#onLine);
    this.#processes.add(worker);
    void worker.exited.then(() => {
      this.#processes.delete(worker);
      this.#endedCounts = this.#endedCounts.then((counts) => countsOf([counts, worker.snapshot]));
    });
    try {
      this.addresses = await worker.call('start', this.#config);
    } catch (error) {
      await worker.stop(0);
      throw error;
    }
    worker.isServing = true;
    this.#observer.log.write('worker.started', { worker: number, worker_pid: worker.pid });
    return worker;
  }

  async #keepRunning(number: number, first: WorkerProcess): Promise<void> {
    const { signal } = this.#closing;
    let running = Promise.resolve(first);
    for (let delay = MIN_RESTART_DELAY; ; delay = Math.min(2 * delay, MAX_RESTART_DELAY)) {
      const since = performance.now();
      const reason = await running.then(({ exited }) => exited, reasonOf);
      if (signal.aborted) return;
      if (performance.now() - since > MAX_RESTART_DELAY) delay = MIN_RESTART_DELAY;
      this.#observer.metrics.workerExits.inc();
      this.#observer.log.write('worker.exited', { worker: number, reason, retry_ms: delay });
      await sleep(delay, undefined, { signal }).catch(() => {});
      if (signal.aborted) return;
      running = this.#launch(number);
    }
  }

  async reload(config: Config): Promise<void> {
    this.#config = config;
    const reloads = [...this.#processes].map((worker) =>
      // Its replacement starts with the new settings.
      worker.call('reload', config).catch(() => worker.stop(config.limits.drain_timeout)),
    );
    await waitBriefly(Promise.all(reloads));
  }

  async snapshots(): Promise<Snapshot[]> {
    await Promise.all([...this.#processes].filter(({ isServing }) => isServing).map((worker) => worker.gather()));
    const living = [...this.#processes].map(({ snapshot }) => snapshot);
    return [...living, await this.#endedCounts];
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all([...this.#processes].map((worker) => worker.stop(this.#config.limits.drain_timeout)));
  }
}
