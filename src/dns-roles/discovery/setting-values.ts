// The checks of discovery's single settings, which the service's configuration shares.

import { isIP } from 'node:net';
import { quote, wrongType } from '../../base/arguments.js';
import { HpkeError, invalidArgument } from '../../base/errors.js';
import { readString } from '../../base/settings.js';
import { IPV4HINT, IPV6HINT } from '../../dns/svcb-params.js';
import { parseSvcb } from '../../dns/svcb-text.js';
import { formatEndpoint, parseEndpoint } from '../../net/endpoint.js';
import type { Member } from './pool.js';

export const MAX_WEIGHT = 1_000_000;
export const MAX_PERIOD = 86_400_000;
const MAX_LIST_LENGTH = 256;
const MAX_PARAMS_LENGTH = 4096;

/** An error that knows its setting, such as `names[1].members[0].address`, so that the service can name its own key. */
export class DiscoverySettingError extends HpkeError {
  readonly setting: string;
  readonly reason: string;
  readonly hint: string;

  constructor(setting: string, reason: string, hint: string) {
    super('INVALID_ARGUMENT', `${setting}: ${reason}; ${hint}`);
    this.setting = setting;
    this.reason = reason;
    this.hint = hint;
  }
}

/** Gives an error of `check` the name of the setting that it is about. */
export function checkSetting<Value>(setting: string, hint: string, check: () => Value): Value {
  try {
    return check();
  } catch (error) {
    throw new DiscoverySettingError(setting, (error as Error).message, hint);
  }
}

export function readList<Item>(value: unknown, name: string, read: (item: unknown, name: string) => Item): Item[] {
  if (!Array.isArray(value)) throw wrongType(name, 'an array', value);
  if (value.length > MAX_LIST_LENGTH) {
    throw new DiscoverySettingError(name, `there are ${value.length}`, `give at most ${MAX_LIST_LENGTH}`);
  }
  return Array.from(value, (item, index) => read(item, `${name}[${index}]`));
}

/** The index of the first value that was listed before, or -1. */
export const indexOfRepeat = (values: readonly string[]): number =>
  values.findIndex((value, index) => values.indexOf(value) < index);

export const readOptionalString = (value: unknown, name: string): string | undefined =>
  value === undefined ? undefined : readString(value, name);

export function readMemberAddress(text: string): Pick<Member, 'address' | 'host' | 'port' | 'family'> {
  const { host: spelling, port } = parseEndpoint(text, 443);
  const family = isIP(spelling) === 4 ? 4 : 6;
  const hint = family === 4 ? IPV4HINT : IPV6HINT;
  const [host = ''] = spelling.includes('%') ? [] : (hint.decode(hint.encode([spelling])) ?? []);
  if (port === 0 || ['', '0.0.0.0', '::'].includes(host)) {
    throw invalidArgument(`a member's address must be one that clients can connect to, got ${quote(text)}`);
  }
  return { address: formatEndpoint({ host, port }), host, port, family };
}

export function readParams(text: string): ReadonlyMap<number, Uint8Array> {
  if (text.length > MAX_PARAMS_LENGTH) throw invalidArgument(`params must be at most ${MAX_PARAMS_LENGTH} characters`);
  // Read as an alias, whose parameters need not agree with each other: they must only once they are joined with ours.
  return parseSvcb(`0 . ${text}`).params;
}
