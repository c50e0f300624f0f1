// The [keys] table, which `hpkit keys` reads without the rest.

import { statSync } from 'node:fs';
import { quote } from '../../base/arguments.js';
import { unlessRefused } from '../../base/errors.js';
import { findAead, findKdf, findKem } from '../../hpke/registry.js';
import { Suite } from '../../hpke/suite.js';
import { parseDuration } from '../../keyring/generations/duration.js';
import { checkProfiles, KeyringError, type Profile } from '../../keyring/index.js';
import { checkStoreName, isDatabaseUrl } from '../../keyring/location.js';
import { checkOdohSuite, defaultOdohSuite } from '../../odoh/configs.js';
import { readConfigText, readSettings } from './file.js';
import {
  filePath,
  listOf,
  resolvePath,
  type Setting,
  SettingError,
  setting,
  table,
  textSetting,
  withDefault,
  within,
} from './values.js';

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

/** The names of some of `keys.profiles`, for a role that uses only those. */
export const profileNames = listOf(
  textSetting('the name of a profile', String),
  'a list of names, such as ["default"]',
);

/** Throws unless `keys` has a profile of each name. `key` is the setting that lists them. */
export function checkProfileNames(key: string, names: readonly string[], keys: KeysConfig | undefined): void {
  const known = keys?.profiles.map(({ name }) => name) ?? [];
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const hint = keys ? `the profiles are ${known.join(', ')}` : 'add a [keys] table';
  throw new SettingError(key, `there is no profile ${quote(unknown)}`, hint);
}

/** The path of a file, or the URL of a database. */
const store = textSetting('the path of a file, or "postgres://user@host/database"', (text, place) => {
  checkStoreName(text);
  return isDatabaseUrl(text) ? text : resolvePath(text, place);
});

const readKeys = table({
  store: withDefault(store, 'keys.json'),
  master_key_file: withDefault(filePath, 'master.key'),
  profiles: withDefault(listOf(profile, 'at least one [[keys.profiles]] table'), [{}]),
});

export const keysTable: Setting<KeysConfig> = (input, place) => {
  const keys = readKeys(input, place);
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
};

/** A shell's redirection leaves a file readable by all. hpkit only warns, since the service may depend on the mode. */
export function masterKeyWarnings(masterKeyFile: string): string[] {
  const mode = unlessRefused(() => statSync(masterKeyFile).mode) ?? 0;
  if (process.platform === 'win32' || (mode & 0o004) === 0) return [];
  return [`every user can read ${masterKeyFile}; give it to the service's account, with mode 600`];
}

/** Reads no other table, and so needs no certificate. */
export const readKeysConfig = (path: string): KeysConfig =>
  readSettings(path, readConfigText(path), ({ keys }, place) => keysTable(keys, within(place, 'keys')));
