import { describe, quote, readFields, wrongType } from '../../base/arguments.js';
import { invalidArgument } from '../../base/errors.js';
import { readSuite, type Suite } from '../../hpke/suite.js';
import { KeyringError } from '../errors.js';
import { type Duration, formatDuration, MAX_DURATION, parseDuration } from './duration.js';
import { NAME, type Settings } from './state.js';

/** A series of keys for one suite, and the pace at which they change. */
export interface Profile {
  /** Up to 64 letters, digits, dots, dashes and underscores. Nodes that use the same name share the keys. */
  readonly name: string;
  /** The suite that the keys are for. */
  readonly suite: Suite;
  /** How long a key is published before the next takes its place. */
  readonly rollover: Duration | 'never';
  /** How long a key is accepted, counted from when it was first published. */
  readonly expiration: Duration | 'never';
  /** How long a client may keep a published key. */
  readonly ttl: Duration;
}

type Refuse = (field: keyof Profile, message: string) => KeyringError;

function readDuration(value: unknown, field: keyof Profile, min: number, refuse: Refuse): number {
  const period = typeof value === 'string' ? parseDuration(value) : value;
  if (typeof period === 'number' && Number.isInteger(period) && period >= min && period <= MAX_DURATION) return period;
  const got = typeof value === 'string' ? quote(value) : typeof value === 'number' ? value : describe(value);
  const range = `from ${formatDuration(min)} to ${formatDuration(MAX_DURATION)}`;
  throw refuse(field, `${field} must be a period ${range}, such as "90s", "5m", "24h" or "90d", got ${got}`);
}

function checkPeriods({ rollover, expiration, ttl }: Settings, refuse: Refuse): void {
  if (expiration === null) return;
  if (rollover === null) {
    throw refuse('expiration', 'rollover "never" requires expiration "never", or the only key would expire');
  }
  const [r, e, t] = [rollover, expiration, ttl].map(formatDuration);
  if (rollover >= expiration) {
    throw refuse('expiration', `rollover (${r}) must be less than expiration (${e}); lengthen expiration`);
  }
  if (2 * rollover < expiration) {
    const hint = `set expiration to at most ${formatDuration(2 * rollover)}, or lengthen rollover`;
    throw refuse('expiration', `rollover (${r}) must be at least half of expiration (${e}); ${hint}`);
  }
  if (expiration - rollover <= ttl) {
    const rule = `expiration - rollover (${formatDuration(expiration - rollover)}) must be more than ttl (${t})`;
    throw refuse('ttl', `${rule}, or clients would keep keys that have expired; shorten ttl or lengthen the periods`);
  }
}

function readProfile(profile: unknown, index: number, earlier: readonly Settings[]): Settings {
  const fields = readFields(profile, `profiles[${index}]`, ['name', 'suite', 'rollover', 'expiration', 'ttl']);
  const { name } = fields;
  if (typeof name !== 'string') throw wrongType(`profiles[${index}].name`, 'a string', name);
  const refuse: Refuse = (field, message) =>
    new KeyringError('INVALID_PROFILE', `profile ${quote(name)}: ${message}`, { profile: index, field });
  if (!NAME.test(name)) {
    throw refuse(
      'name',
      'a name is an ASCII letter or digit, then up to 63 letters, digits, dots, dashes and underscores',
    );
  }
  if (earlier.some((other) => other.name === name)) throw refuse('name', 'another profile has this name');

  const { kem, kdf, aead } = readSuite(fields.suite);
  const period = (field: 'rollover' | 'expiration'): number | null =>
    fields[field] === 'never' ? null : readDuration(fields[field], field, 1, refuse);
  const settings: Settings = {
    name,
    suite: [kem.id, kdf.id, aead.id],
    rollover: period('rollover'),
    expiration: period('expiration'),
    ttl: readDuration(fields.ttl, 'ttl', 0, refuse),
  };
  checkPeriods(settings, refuse);
  return settings;
}

export function readProfiles(profiles: unknown): Settings[] {
  if (!Array.isArray(profiles)) throw wrongType('profiles', 'an array', profiles);
  if (profiles.length === 0) throw invalidArgument('profiles must hold at least one profile');
  const all: Settings[] = [];
  for (const [index, profile] of profiles.entries()) all.push(readProfile(profile, index, all));
  return all;
}

/**
 * Throws `INVALID_PROFILE`, naming the rule, unless rollover < expiration, rollover ≥ expiration / 2 and
 * expiration − rollover > ttl. Expiration 'never' is always allowed, and rollover 'never' requires it. Touches no store.
 */
export function checkProfiles(profiles: readonly Profile[]): void {
  readProfiles(profiles);
}
