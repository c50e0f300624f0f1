// A worker process: the HTTP roles, on ports that it shares with the other workers.

import { hintOf, reasonOf } from '../../base/node/errors.js';
import type { Keyring } from '../../keyring/index.js';
import { followKeyring } from '../../keyring/running/open.js';
import { Host } from '../host.js';
import { rolesIn } from '../roles/index.js';
import { Observer } from '../telemetry/observer.js';
import {
  type Answer,
  type Call,
  GREETING,
  type LogLine,
  type PackedConfig,
  type Question,
  type Reply,
  unpackConfig,
  type WorkerCalls,
} from './messages.js';

/** A main process that is gone hears nothing, and Node then ends this one. */
const send = (message: Reply | LogLine | Question): unknown => process.send?.(message, undefined, undefined, () => {});

const openQuestions = new Map<number, (answer: Answer) => void>();
let lastTicket = 0;

async function askMain(role: string, question: unknown): Promise<unknown> {
  const ticket = ++lastTicket;
  send({ ticket, role, question });
  const { answer, error } = await new Promise<Answer>((resolve) => openQuestions.set(ticket, resolve));
  openQuestions.delete(ticket);
  if (error !== undefined) throw new Error(error);
  return answer;
}

export function runWorker(number: number): void {
  const observer = new Observer('info', { worker: number, onLine: (line) => send({ line }) });
  observer.logCrashes();
  let host: Host | undefined;
  let keyring: Keyring | undefined;

  const calls: WorkerCalls = {
    async start(packed) {
      const config = unpackConfig(packed);
      observer.log.setLevel(config.log.level);
      if (config.keys && rolesIn(config).some(({ role }) => role.keyProfiles)) {
        // A worker that replaces another must not undo the settings of a node that started later.
        keyring = await followKeyring({ ...config.keys, onEvent: observer.onKeyring });
        observer.watchKeyring(keyring);
      }
      host = new Host({ config, keyring, observer, askMain });
      await host.start('http');
      return host.addresses;
    },
    async reload(packed) {
      const config = unpackConfig(packed);
      observer.log.setLevel(config.log.level);
      await host?.reload(config);
    },
    snapshot: () => observer.metrics.snapshot(),
  };

  let queue: Promise<unknown> = Promise.resolve();
  process.on('message', (message: Call | Answer) => {
    if ('ticket' in message) return openQuestions.get(message.ticket)?.(message);
    const { id, name, config } = message;
    queue = queue
      .then((): Promise<unknown> => calls[name](config as PackedConfig))
      .then(
        (result) => send({ id, result }),
        (error) => send({ id, failure: { message: reasonOf(error), hint: hintOf(error) } }),
      );
  });

  process.once('SIGTERM', () => {
    void queue.then(async () => {
      await host?.close();
      await keyring?.close();
      process.exit(0);
    });
  });
  // A terminal or a supervisor may signal the whole group. Only the main process reloads, or ends a drain early.
  for (const signal of ['SIGINT', 'SIGHUP', 'SIGTERM']) process.on(signal, () => {});
  send({ id: GREETING });
}
