// A limit on the rate of each client's requests. Addresses stay in this file: none reaches a handler or an event.

import { quote, readFields, readInteger, wrongType } from '../base/arguments.js';
import { invalidArgument } from '../base/errors.js';
import { readString, readStrings } from '../base/settings.js';
import { networkOf, parseAddress, readRange } from './addresses.js';
import type { Peer } from './messages.js';

/** How many requests each client may send. A client is one IPv4 address, or one IPv6 /64. */
export interface RateLimitOptions {
  /** The requests a second that a client may keep up. It may be a fraction. */
  perSecond: number;
  /** The requests that a client may send at once after a pause: by default twice `perSecond`. */
  burst?: number | undefined;
  /** The addresses or ranges of your own proxies. Only their `addressHeader` is believed. By default none. */
  trustedProxies?: readonly string[] | undefined;
  /** The header in which those proxies name the client: by default `X-Forwarded-For`. */
  addressHeader?: string | undefined;
}

/** The most clients in each of the two generations that are remembered: about 8 MiB in all. */
const GENERATION_SIZE = 50_000;
/** The most entries of a header that are looked at. */
const MAX_PROXIES = 8;

export function readRate(value: unknown, name = 'perSecond'): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (value >= 0.001 && value <= 1e6) return value;
  throw invalidArgument(`${name} must be 0.001 to 1000000, got ${value}`);
}

export function readHeaderName(value: unknown = 'x-forwarded-for', name = 'addressHeader'): string {
  const header = readString(value, name);
  if (/^[\w-]{1,64}$/.test(header)) return header.toLowerCase();
  throw invalidArgument(`${name} must be a header's name such as X-Forwarded-For, got ${quote(header)}`);
}

/** One entry of a list of addresses, perhaps with a port, or one element of `Forwarded` (RFC 7239 §4). */
function addressIn(entry: string): bigint | undefined {
  const node = /(?:^|;)\s?for="?([^";]*)/i.exec(entry)?.[1] ?? entry;
  const [, ipv6, ipv4] = /^(?:\[([^\]]*)\]|([\d.]+))(?::[\w.-]+)?$/.exec(node) ?? [];
  return parseAddress(ipv6 ?? ipv4 ?? node);
}

/** A token bucket for each client, kept as one number: the time at which the bucket will be full again. */
export class RateLimit {
  /** The milliseconds in which a bucket gains one token. */
  readonly #interval: number;
  /** The milliseconds in which an empty bucket fills. */
  readonly #fillTime: number;
  readonly #proxies: readonly ((address: bigint) => boolean)[];
  readonly #header: string;
  #recent = new Map<bigint, number>();
  #older = new Map<bigint, number>();
  #recentSince = 0;

  constructor(options: unknown) {
    const fields = readFields(options, 'rateLimit', ['perSecond', 'burst', 'trustedProxies', 'addressHeader']);
    const perSecond = readRate(fields.perSecond);
    const { burst = Math.ceil(2 * perSecond), trustedProxies = [] } = fields;
    this.#interval = 1000 / perSecond;
    this.#fillTime = readInteger(burst, 'burst', 1, 10_000_000) * this.#interval;
    this.#proxies = readStrings(trustedProxies, 'trustedProxies').map((text) => readRange(text, 'trustedProxies'));
    this.#header = readHeaderName(fields.addressHeader);
    if (fields.addressHeader !== undefined && this.#proxies.length === 0) {
      throw invalidArgument('addressHeader needs trustedProxies, since any client can send a header');
    }
  }

  /** How many clients are remembered. */
  get size(): number {
    return this.#recent.size + this.#older.size;
  }

  /** Takes a token and gives 0, or gives the milliseconds until the client has one. */
  take(peer: Peer): number {
    const now = performance.now();
    // A client that is forgotten after two fill times had a full bucket anyway.
    if (this.#recent.size >= GENERATION_SIZE || now - this.#recentSince > this.#fillTime) {
      this.#older = this.#recent;
      this.#recent = new Map();
      this.#recentSince = now;
    }
    const client = networkOf(this.#clientOf(peer));
    const debt = Math.max((this.#recent.get(client) ?? this.#older.get(client) ?? 0) - now, 0);
    const wait = debt + this.#interval - this.#fillTime;
    // The margin keeps rounding from costing the last token.
    const hasToken = wait < this.#interval / 1000;
    this.#recent.set(client, now + debt + (hasToken ? this.#interval : 0));
    return hasToken ? 0 : wait;
  }

  /** Each proxy appends the address that it saw. So entries are believed from the right, as far as proxies are ours. */
  #clientOf(peer: Peer): bigint {
    let address = parseAddress(peer.address ?? '') ?? 0n;
    if (!this.#isProxy(address)) return address;
    for (const entry of `${peer.header(this.#header) ?? ''}`.split(',').slice(-MAX_PROXIES).reverse()) {
      const previous = addressIn(entry.trim());
      if (previous === undefined) break;
      address = previous;
      if (!this.#isProxy(address)) break;
    }
    return address;
  }

  #isProxy(address: bigint): boolean {
    return this.#proxies.some((contains) => contains(address));
  }
}
