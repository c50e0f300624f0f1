// The [keys] table, which `hpkit odoh keys` reads without the rest.

import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import * as v from 'valibot';
import { findAead, findKdf, findKem } from '../../hpke/registry.js';
import { Suite } from '../../hpke/suite.js';
import { parseDuration } from '../../keyring/duration.js';
import { checkProfiles, KeyringError, type Profile } from '../../keyring/index.js';
import { checkStoreName, isDatabaseUrl } from '../../keyring/location.js';
import { checkOdohSuite, defaultOdohSuite } from '../../odoh/configs.js';
import { unlessRefused } from '../../primitives/types.js';
import { readSettings, SettingError } from './config-file.js';
import { filePath, listOf, required, resolvePath, setting, table, textSetting, withDefault } from './config-values.js';

/** What `openKeyring` takes. */
export interface KeysConfig {
  /** An absolute path, or a URL of PostgreSQL. */
  readonly store: string;
  readonly masterKeyFile: string;
  readonly profiles: Profile[];
}

/** More would not fit in one `ObliviousDoHConfigs`, were they all of the largest KEM. */
const MAX_PROFILES = 32;

const algorithm = <Algorithm>(find: (idOrName: number | string) => Algorithm, example: string) =>
  setting(`a name such as "${example}"; 'hpkit algorithms' lists them`, (input) =>
    typeof input === 'string' || typeof input === 'number' ? find(input) : undefined,
  );

const { kem, kdf, aead } = defaultOdohSuite;

/** Gives back the algorithm if ODoH can use the suite. */
function usable<Algorithm>(algorithm: Algorithm, suite: Suite): Algorithm {
  checkOdohSuite(suite);
  return algorithm;
}

const findOdohKdf = (name: number | string) => usable(findKdf(name), new Suite(kem, findKdf(name), aead));
const findOdohAead = (name: number | string) => usable(findAead(name), new Suite(kem, kdf, findAead(name)));

const period = textSetting('a duration such as "90s", "24h" or "30d", or "never"', (text) =>
  text.toLowerCase() === 'never' ? 'never' : parseDuration(text),
);

const profile = table({
  name: withDefault(textSetting('a name such as "default"', String), 'default'),
  kem: withDefault(algorithm(findKem, 'X25519'), kem.id),
  kdf: withDefault(algorithm(findOdohKdf, kdf.name), kdf.id),
  aead: withDefault(algorithm(findOdohAead, aead.name), aead.id),
  rollover: withDefault(period, '24h'),
  expiration: withDefault(period, '36h'),
  ttl: withDefault(textSetting('a duration such as "30s" or "5m"', parseDuration), '5m'),
});

export const keysTable = (folder: string) =>
  table({
    store: withDefault(
      textSetting('the path of a file, or "postgres://user@host/database"', (text) => {
        checkStoreName(text);
        return isDatabaseUrl(text) ? text : resolvePath(folder, text);
      }),
      'keys.json',
    ),
    master_key_file: withDefault(filePath(folder), 'master.key'),
    profiles: withDefault(listOf(profile, 'at least one [[keys.profiles]] table'), [{}]),
  });

export function finishKeys(keys: v.InferOutput<ReturnType<typeof keysTable>>): KeysConfig {
  if (keys.store === keys.master_key_file) {
    throw new SettingError('keys.master_key_file', 'it is the same file as keys.store', 'give each its own file');
  }
  if (keys.profiles.length > MAX_PROFILES) {
    throw new SettingError('keys.profiles', `there are ${keys.profiles.length}`, `give at most ${MAX_PROFILES}`);
  }
  const profiles = keys.profiles.map(({ kem, kdf, aead, ...rest }) => ({ ...rest, suite: new Suite(kem, kdf, aead) }));
  try {
    checkProfiles(profiles);
  } catch (error) {
    if (!(error instanceof KeyringError)) throw error;
    throw new SettingError(`keys.profiles[${error.profile}].${error.field}`, error.message);
  }
  return { store: keys.store, masterKeyFile: keys.master_key_file, profiles };
}

/** Of a file that is as a shell's redirection leaves it. A change keeps the mode, on which the service may depend. */
export function masterKeyWarnings(masterKeyFile: string): string[] {
  const mode = unlessRefused(() => statSync(masterKeyFile).mode) ?? 0;
  if (process.platform === 'win32' || (mode & 0o004) === 0) return [];
  return [`every user can read ${masterKeyFile}; give it to the service's account, with mode 600`];
}

/** Reads no other table, and so needs no certificate. */
export const readKeysConfig = (path: string): KeysConfig =>
  readSettings(path, v.object({ keys: required(keysTable(dirname(path))) }), ({ keys }) => finishKeys(keys));
