// The work of `hpkit keys`.

import { quote } from '../../base/arguments.js';
import { HintedError } from '../../base/node/errors.js';
import {
  addMasterKey,
  type KeyListing,
  type KeyringLocation,
  listKeys,
  type ProfileRecord,
  pruneMasterKeys,
  reencryptKeys,
  revokeKey,
  rotateKey,
} from '../../keyring/index.js';
import { isDatabaseUrl, thisProcess } from '../../keyring/location.js';
import { masterKeyWarnings, readKeysConfig } from '../../service/config/keys.js';
import { differenceFrom, listingAsJson } from '../../service/key-listing.js';
import { UsageError } from '../errors.js';
import { print, printJson, tell } from '../terminal.js';
import { listingAsText } from './keys-report.js';

export interface KeysOptions {
  readonly config: string;
  readonly profile?: string;
  readonly json?: boolean;
}

export interface RekeyOptions {
  readonly config: string;
  readonly add?: boolean;
  readonly reencrypt?: boolean;
  readonly prune?: boolean;
}

const AFTER_A_LEAK = "unless you have done so since the leak, run 'revoke current'";

function readConfig(path: string, command: string) {
  const { store, masterKeyFile, profiles } = readKeysConfig(path);
  for (const warning of masterKeyWarnings(masterKeyFile)) tell('warning', warning);
  const location: KeyringLocation = { store, masterKeyFile, creator: `${thisProcess()} (${command})` };
  return { location, profiles };
}

const namesIn = ({ profiles }: KeyListing): string => profiles.map(({ name }) => name).join(', ');

function profileNamed(listing: KeyListing, name: string): ProfileRecord {
  const profile = listing.profiles.find((stored) => stored.name === name);
  if (profile) return profile;
  throw new HintedError(`the key store has no profile ${quote(name)}`, {
    hint: `it has ${namesIn(listing)}; a new profile enters the store when a server starts with it`,
  });
}

export async function list(options: KeysOptions): Promise<void> {
  const { location, profiles } = readConfig(options.config, 'list');
  const all = await listKeys(location);
  const listing = options.profile === undefined ? all : { ...all, profiles: [profileNamed(all, options.profile)] };
  if (options.json) return printJson(listingAsJson(listing));
  print(...listingAsText(listing));
  for (const stored of listing.profiles) {
    const difference = differenceFrom(stored, profiles);
    if (difference) tell('note', difference);
  }
}

export async function rotate(options: KeysOptions): Promise<void> {
  const { location, profiles } = readConfig(options.config, 'rotate');
  const listing = await listKeys(location);
  const names = options.profile === undefined ? profiles.map(({ name }) => name) : [options.profile];
  // All are looked up first, so that a wrong name rotates none.
  for (const stored of names.map((name) => profileNamed(listing, name))) {
    const difference = differenceFrom(stored, profiles);
    if (difference) tell('warning', difference);
    const { generation } = await rotateKey(location, stored.name);
    print(`profile ${stored.name}: generation ${generation} is current`);
  }
}

export async function revoke(which: string, options: KeysOptions): Promise<void> {
  if (!/^(current|[1-9]\d{0,14})$/.test(which)) {
    throw new UsageError(`the generation must be a number or 'current', got ${quote(which)}`, {
      hint: "'hpkit keys list' shows the numbers",
    });
  }
  const { location, profiles } = readConfig(options.config, 'revoke');
  const listing = await listKeys(location);
  const named = options.profile ?? (listing.profiles.length === 1 ? listing.profiles[0]?.name : undefined);
  if (named === undefined) {
    throw new UsageError('the key store has several profiles', {
      hint: `name one with --profile: ${namesIn(listing)}`,
    });
  }
  const { name, generations } = profileNamed(listing, named);
  const target = generations.find(({ generation, state }) => which === state || which === String(generation));
  if (!target) {
    const missing = which === 'current' ? 'current generation' : `generation ${which}`;
    throw new HintedError(`profile ${name} has no ${missing}`, {
      hint: "'hpkit keys list' shows those that it has",
    });
  }
  const subject = `profile ${name}: generation ${target.generation}`;
  if (target.state === 'expired' || target.state === 'revoked') return print(`${subject} was already ${target.state}`);

  // A profile that has left the configuration needs no further key.
  const replace = profiles.some((profile) => profile.name === name);
  const { state } = await revokeKey(location, name, target.generation, { replace });
  print(`${subject} is ${state}`);
  const current = profileNamed(await listKeys(location), name).generations.at(-1);
  if (current?.state !== 'current') return;
  if (target.state === 'current') return print(`profile ${name}: generation ${current.generation} is current`);
  tell('hint', `keys are made ahead of time, so generation ${current.generation} may have leaked too: ${AFTER_A_LEAK}`);
}

export async function rekey(options: RekeyOptions): Promise<void> {
  const { location } = readConfig(options.config, 'rekey');
  const isWhole = !options.add && !options.reencrypt && !options.prune;
  if (isWhole && isDatabaseUrl(location.store)) {
    throw new UsageError('other nodes may share this store, so its master key changes in steps', {
      hint:
        'run with --add, copy the master key file to every node, run with --reencrypt, then with --prune; ' +
        'if all nodes read this very file, give the three together',
    });
  }
  const { add = isWhole, reencrypt = isWhole, prune = isWhole } = options;
  const file = location.masterKeyFile;
  // Without a store, the later steps would fail after the first had changed the file.
  const before = reencrypt || prune ? await listKeys(location) : undefined;

  if (add) print(`added the master key ${await addMasterKey(location)} to ${file}`);
  if (reencrypt) {
    const id = await reencryptKeys(location);
    print(`the store is encrypted under the master key ${id}`);
    if (id === before?.masterKey) {
      tell('warning', `it was so already: a new key goes at the end of ${file}, where --add puts it`);
    }
  }
  if (prune) {
    const removed = await pruneMasterKeys(location);
    print(removed.length > 0 ? `removed from ${file}: ${removed.join(', ')}` : `${file} has no earlier key to remove`);
  }

  if (prune) {
    const { masterKey, masterKeys } = await listKeys(location);
    const newest = masterKeys.at(-1);
    if (newest !== masterKey)
      tell('warning', `the store is still under ${masterKey}; --reencrypt moves it to ${newest}`);
    else tell('hint', 'back up the master key file again; earlier backups of the store need the earlier file');
  } else if (reencrypt) {
    tell('hint', "once every node has logged the change, run 'rekey --prune' on each");
  } else {
    tell('hint', "copy the file to every node; then, if the store is in use, run 'rekey --reencrypt'");
  }
}
