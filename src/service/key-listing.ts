// A key store's listing, as the command and the console give it.

import { toHex } from '../base/bytes.js';
import { unlessRefused } from '../base/errors.js';
import { shortKemName } from '../hpke/registry.js';
import type { Suite } from '../hpke/suite.js';
import { formatDuration } from '../keyring/generations/duration.js';
import type { GenerationRecord, KeyListing, Profile, ProfileRecord } from '../keyring/index.js';
import { OdohConfig } from '../odoh/configs.js';

/** A store that another service shares may hold suites that ODoH cannot use. */
export const keyIdOf = ({ suite, publicKey }: GenerationRecord): string | null =>
  unlessRefused(() => toHex(new OdohConfig(suite, publicKey).keyId)) ?? null;

const namesOf = ({ kem, kdf, aead }: Suite) => ({ kem: shortKemName(kem), kdf: kdf.name, aead: aead.name });

const period = (value: number | string): string => (typeof value === 'number' ? formatDuration(value) : value);

const settingsOf = ({ suite, rollover, expiration, ttl }: Profile) => ({
  ...namesOf(suite),
  rollover: period(rollover),
  expiration: period(expiration),
  ttl: period(ttl),
});

export function describeSettings(profile: Profile): string {
  const { kem, kdf, aead, rollover, expiration, ttl } = settingsOf(profile);
  return `${kem}, ${kdf}, ${aead}; rollover ${rollover}, expiration ${expiration}, ttl ${ttl}`;
}

/** What to tell an operator whose configuration is not what the store follows. */
export function differenceFrom(stored: ProfileRecord, configured: readonly Profile[]): string | undefined {
  const own = configured.find(({ name }) => name === stored.name);
  if (!own) return `profile ${stored.name} is not in this configuration`;
  if (describeSettings(own) === describeSettings(stored)) return undefined;
  return `profile ${stored.name} is configured otherwise (${describeSettings(own)}), which applies once a server starts or reloads with it`;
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
      publicKey: toHex(record.publicKey.toBytes()),
      creator: record.creator,
      createdAt: record.createdAt,
      retiresAt: record.retiresAt,
      expiresAt: record.expiresAt,
    })),
  })),
});
