// A key store's listing as a table for the terminal.

import type { GenerationRecord, KeyListing } from '../../keyring/index.js';
import { describeSettings, keyIdOf } from '../../service/key-listing.js';
import { moment, table } from '../terminal.js';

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
