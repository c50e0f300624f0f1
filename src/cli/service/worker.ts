// A worker process: the target and the relay, on ports that it shares with the other workers.

import { type Keyring, listKeys, openKeyring, type Profile } from '../../keyring/index.js';
import { type CliError, reasonOf } from '../errors.js';
import type { KeysConfig } from './config-keys.js';
import { startHttpsRoles } from './https-roles.js';
import { Observer } from './observer.js';
import type { Part } from './part.js';
import {
  type Call,
  GREETING,
  type PackedConfig,
  type Reply,
  unpackConfig,
  type WorkerCalls,
} from './worker-messages.js';

/** A main process that is gone hears nothing, and Node then ends this one. */
const send = (reply: Reply): unknown => process.send?.(reply, undefined, undefined, () => {});

/** A start imposes its settings on all nodes. A worker's must not undo those of a node that started after its own. */
async function profilesAsStored({ profiles, ...location }: KeysConfig): Promise<Profile[]> {
  const stored = (await listKeys(location)).profiles;
  return profiles.map((own) => {
    const { name, suite, rollover, expiration, ttl } = stored.find((profile) => profile.name === own.name) ?? own;
    return { name, suite, rollover, expiration, ttl };
  });
}

export function runWorker(number: number): void {
  const observer = new Observer('info', number);
  const parts: Part[] = [];
  let keyring: Keyring | undefined;

  const calls: WorkerCalls = {
    async start(packed) {
      const config = unpackConfig(packed);
      observer.log.setLevel(config.log.level);
      if (config.keys && config.target) {
        const profiles = await profilesAsStored(config.keys);
        keyring = await openKeyring({ ...config.keys, profiles, onEvent: observer.onKeyring });
        observer.watchKeyring(keyring);
      }
      await startHttpsRoles(config, keyring, observer, parts);
      return Object.assign({}, ...parts.map(({ addresses }) => addresses));
    },
    async reload(packed) {
      const config = unpackConfig(packed);
      observer.log.setLevel(config.log.level);
      for (const part of parts) await part.reload?.(config);
    },
    snapshot: () => observer.metrics.snapshot(),
  };

  let queue: Promise<unknown> = Promise.resolve();
  process.on('message', ({ id, name, config }: Call) => {
    queue = queue
      .then((): Promise<unknown> => calls[name](config as PackedConfig))
      .then(
        (result) => send({ id, result }),
        (error) => send({ id, failure: { message: reasonOf(error), hint: (error as CliError | undefined)?.hint } }),
      );
  });

  process.once('SIGTERM', () => {
    void queue.then(async () => {
      await Promise.all(parts.map((part) => part.close()));
      await keyring?.close();
      process.exit(0);
    });
  });
  // A terminal or a supervisor may signal the whole group. Only the main process reloads, or ends a drain early.
  for (const signal of ['SIGINT', 'SIGHUP', 'SIGTERM']) process.on(signal, () => {});
  send({ id: GREETING });
}
