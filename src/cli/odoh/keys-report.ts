// A key store's listing, for people and for programs.

import { shortKemName } from '../../hpke/registry.js';
import type { Suite } from '../../hpke/suite.js';
import { formatDuration } from '../../keyring/duration.js';
import type { GenerationRecord, KeyListing, Profile, ProfileRecord } from '../../keyring/index.js';
import { OdohConfig } from '../../odoh/configs.js';
import { unlessRefused } from '../../primitives/types.js';
import { table } from '../terminal.js';

const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');

/** A store that another service shares may hold suites that ODoH cannot use. */
const keyIdOf = ({ suite, publicKey }: GenerationRecord): string | null =>
  unlessRefused(() => hex(new OdohConfig(suite, publicKey).keyId)) ?? null;

const namesOf = ({ kem, kdf, aead }: Suite) => ({ kem: shortKemName(kem), kdf: kdf.name, aead: aead.name });

const period = (value: number | string): string => (typeof value === 'number' ? formatDuration(value) : value);

const settingsOf = ({ suite, rollover, expiration, ttl }: Profile) => ({
  ...namesOf(suite),
  rollover: period(rollover),
  expiration: period(expiration),
  ttl: period(ttl),
});

function describeSettings(profile: Profile): string {
  const { kem, kdf, aead, rollover, expiration, ttl } = settingsOf(profile);
  return `${kem}, ${kdf}, ${aead}; rollover ${rollover}, expiration ${expiration}, ttl ${ttl}`;
}

/** What to tell an operator whose configuration is not what the store follows. */
export function differenceFrom(stored: ProfileRecord, configured: readonly Profile[]): string | undefined {
  const own = configured.find(({ name }) => name === stored.name);
  if (!own) return `profile ${stored.name} is not in this configuration`;
  if (describeSettings(own) === describeSettings(stored)) return undefined;
  return `profile ${stored.name} is configured otherwise (${describeSettings(own)}), which applies once a server starts with it`;
}

export const listingAsJson = ({ masterKey, masterKeys, profiles }: KeyListing) => ({
  masterKey,
  masterKeys,
  profiles: profiles.map((profile) => ({
    name: profile.name,
    ...settingsOf(profile),
    generations: profile.generations.map((record) => ({
      generation: record.generation,
      state: record.state,
      ...namesOf(record.suite),
      keyId: keyIdOf(record),
      publicKey: hex(record.publicKey.toBytes()),
      creator: record.creator,
      createdAt: record.createdAt,
      retiresAt: record.retiresAt,
      expiresAt: record.expiresAt,
    })),
  })),
});

const moment = (date: Date | null): string => date?.toISOString().replace(/\.\d+Z$/, 'Z') ?? 'never';

const rowOf = (record: GenerationRecord): (string | number)[] => [
  record.generation,
  record.state,
  keyIdOf(record)?.slice(0, 8) ?? '-',
  moment(record.createdAt),
  moment(record.retiresAt),
  moment(record.expiresAt),
  record.creator,
];

const HEADINGS = ['GENERATION', 'STATE', 'KEY ID', 'CREATED', 'RETIRES', 'EXPIRES', 'CREATOR'];

export const listingAsText = ({ masterKey, masterKeys, profiles }: KeyListing): string[] => [
  ...profiles.flatMap((profile) => [
    `profile ${profile.name}: ${describeSettings(profile)}`,
    ...table([HEADINGS, ...profile.generations.map(rowOf)]),
    '',
  ]),
  `master key: ${masterKey}${masterKeys.length > 1 ? ` (the file holds ${masterKeys.join(', ')})` : ''}`,
];
