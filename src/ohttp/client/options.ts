// A client's options, and the checks that keep a mistake in them from costing privacy.

import { isBytes, readFields, wrongType } from '../../base/arguments.js';
import type { Bytes } from '../../base/bytes.js';
import { invalidArgument } from '../../base/errors.js';
import { readFlag, readMilliseconds } from '../../base/settings.js';
import { readTransport } from '../../http/fetch-transport.js';
import type { Transport } from '../../http/transport.js';
import { readPadding } from '../bhttp/encode.js';
import { DEFAULT_TIMEOUTS, LIMIT_OPTIONS, type Limits, type MessageLimits, readLimits } from '../limits.js';
import { type KeyConfig, parseKeyConfigs, readKeyConfigs } from '../messages/key-config.js';
import { readGatewayUrl, readServerUrl } from '../urls.js';

/**
 * Gets a gateway's keys in a way of the caller's own, such as through a proxy. Gives `application/ohttp-keys`, perhaps
 * with the seconds for which they may be kept (by default an hour).
 */
export type FetchKeys = (options: {
  signal: AbortSignal;
}) => Promise<Bytes | { keys: Bytes; maxAge?: number | undefined }>;

/** A client needs `relay`, and one of `keys`, `gateway` and `fetchKeys`. */
export interface OhttpClientOptions extends MessageLimits {
  /** The `https://` URL that every request is posted to. The relay sees who asks. */
  relay: string | URL;
  /** Pins the gateway's keys: the client then contacts the relay alone. */
  keys?: Bytes | readonly KeyConfig[];
  /** Where to fetch the keys, which shows the gateway this client's address. The path is by default the well-known one. */
  gateway?: string | URL;
  /** Fetches the keys in place of the client. */
  fetchKeys?: FetchKeys;
  /** Whether to fetch keys at once when a key is refused, as a gateway could do on purpose. By default true. */
  refetch?: boolean | undefined;
  /** Uses chunked Oblivious HTTP, so that bodies stream. The relay and the gateway must have it. By default false. */
  chunked?: boolean | undefined;
  /** Pads each request to a multiple of this many bytes, up to 1 MiB. A stream then goes in whole blocks. */
  padding?: number | undefined;
  /** Whether to add a `date` field, which a gateway needs in order to refuse replays. By default true. */
  date?: boolean | undefined;
  /** The milliseconds that a whole request may take, or that a chunked one may stay silent. By default 70,000. */
  timeout?: number | undefined;
  /** What sends the HTTP requests. By default the runtime's `fetch`. The client does not close it. */
  transport?: Transport | undefined;
}

const KEY_SOURCES = ['keys', 'gateway', 'fetchKeys'] as const;

export const CLIENT_OPTIONS = [
  'relay',
  ...KEY_SOURCES,
  'refetch',
  'chunked',
  'padding',
  'date',
  'timeout',
  ...LIMIT_OPTIONS,
] as const;

export interface ClientSettings extends Limits {
  readonly relay: URL;
  /** The keys themselves, or where they come from. */
  readonly keys: readonly KeyConfig[] | URL | FetchKeys;
  readonly refetch: boolean;
  readonly chunked: boolean;
  readonly padding: number;
  readonly date: boolean;
  readonly timeout: number;
  readonly transport: Transport;
  readonly usesFetch: boolean;
}

/** An option counts even if it is `undefined`, so that pinned keys which failed to load cause an error and no fetch. */
function readKeySource(
  given: { [Name in (typeof KEY_SOURCES)[number]]?: unknown },
  relay: URL,
): ClientSettings['keys'] {
  const [source, other] = KEY_SOURCES.filter((name) => name in given);
  if (!source || other) throw invalidArgument('give one of keys, gateway and fetchKeys');
  const value = given[source];
  if (source === 'gateway') {
    const gateway = readGatewayUrl(value, 'gateway');
    if (gateway.host !== relay.host) return gateway;
    throw invalidArgument('relay and gateway are one server, which would see both who asks and what is asked');
  }
  if (source === 'fetchKeys') {
    if (typeof value !== 'function') throw wrongType('fetchKeys', 'a function', value);
    return value as FetchKeys;
  }
  if (Array.isArray(value)) return readKeyConfigs(value, 'keys');
  if (!isBytes(value)) throw wrongType('keys', 'bytes or an array of KeyConfig', value);
  return parseKeyConfigs(value);
}

export function readClientOptions(options: unknown): ClientSettings {
  const given = readFields(options, 'options', [...CLIENT_OPTIONS, 'transport']);
  const relay = readServerUrl(given.relay, 'relay', 'https://relay.example/api');
  return {
    relay,
    keys: readKeySource(given, relay),
    refetch: readFlag(given.refetch, 'refetch', true),
    chunked: readFlag(given.chunked, 'chunked'),
    padding: readPadding(given.padding),
    date: readFlag(given.date, 'date', true),
    timeout: readMilliseconds(given.timeout, 'timeout', DEFAULT_TIMEOUTS.client),
    transport: readTransport(given.transport),
    usesFetch: given.transport === undefined,
    ...readLimits(given),
  };
}
