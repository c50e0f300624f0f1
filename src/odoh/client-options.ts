// What a client is told, and the checks that keep a slip from costing privacy.

import { isBytes, isPlainObject, readOptions, wrongType } from '../base/arguments.js';
import type { Bytes } from '../base/bytes.js';
import { invalidArgument, unsupported } from '../base/errors.js';
import { readFlag, readMilliseconds } from '../base/settings.js';
import { readTransport } from '../http/fetch-transport.js';
import type { Transport } from '../http/transport.js';
import { type OdohConfig, parseConfigs, readConfigList } from './configs.js';
import { type Pair, readPairs, readServers, readTargetUrl, readTargetUrls, stampOf } from './endpoints.js';

/**
 * Gets a target's configs in a way of the caller's own. `url` is where the target publishes them. Gives the bytes of
 * `ObliviousDoHConfigs`, perhaps with the seconds for which they may be kept (by default an hour).
 */
export type FetchConfigs = (
  url: URL,
  options: { signal: AbortSignal },
) => Promise<Bytes | { configs: Bytes; maxAge?: number | undefined }>;

/** A client needs `target`, and either `relay` or `direct`. */
export interface OdohClientOptions {
  /** The resolver: an `https://` URL or an `sdns://` stamp, or a list of them. It sees what is asked. */
  target: string | URL | readonly (string | URL)[];
  /**
   * A URL, an RFC 6570 template with `targethost` and `targetpath`, or a stamp; or a list of them. It sees who asks.
   * With lists, each query takes a random pair, and another pair if that one fails or is slow.
   */
  relay?: string | URL | readonly (string | URL)[] | undefined;
  /** Goes without a relay, so that the target sees both. For health checks and tests. */
  direct?: boolean | undefined;
  /**
   * Pins the target's configs: the client then never contacts the target. Present but `undefined` is an error. Several
   * targets share one value, or each has its own in an object whose keys are the targets.
   */
  configs?: Bytes | readonly OdohConfig[] | Readonly<Record<string, Bytes | readonly OdohConfig[]>>;
  /** Replaces the direct request for configs, which shows the target this client's address. Not `undefined` either. */
  fetchConfigs?: FetchConfigs;
  /** Whether to fetch configs at once when the target refuses a key, as it could do on purpose. By default true. */
  refetch?: boolean | undefined;
  /** Milliseconds for a whole query, with any fetch and retry. By default 10,000. */
  timeout?: number | undefined;
  /** What sends the HTTP requests. By default the runtime's `fetch`. The client does not close it. */
  transport?: Transport | undefined;
}

export const CLIENT_OPTIONS = ['target', 'relay', 'direct', 'configs', 'fetchConfigs', 'refetch', 'timeout'] as const;

/** Longer than a relay waits by default, so that it can say when the target is the one that is silent. */
const DEFAULT_TIMEOUT = 10_000;

export interface ClientSettings {
  readonly pairs: readonly Pair[];
  /** By the target's URL. If it is present, it has every target. */
  readonly pinned: ReadonlyMap<string, readonly OdohConfig[]> | undefined;
  readonly fetchConfigs: FetchConfigs | undefined;
  readonly refetch: boolean;
  readonly timeout: number;
  readonly transport: Transport;
}

export const readTimeout = (timeout: unknown): number => readMilliseconds(timeout, 'timeout', DEFAULT_TIMEOUT);

function readConfigs(configs: unknown): readonly OdohConfig[] {
  if (isBytes(configs)) return parseConfigs(configs);
  if (Array.isArray(configs)) return readConfigList(configs);
  throw wrongType('configs', 'bytes or an array of OdohConfig', configs);
}

/** A target that was left out would be asked for its configs, which pinning is meant to prevent. */
function readPinned(configs: unknown, targets: readonly URL[]): Map<string, readonly OdohConfig[]> {
  if (!isPlainObject(configs)) {
    const shared = readConfigs(configs);
    return new Map(targets.map(({ href }) => [href, shared]));
  }
  const pinned = new Map(Object.entries(configs).map(([key, each]) => [readTargetUrl(key).href, readConfigs(each)]));
  if (pinned.size === targets.length && targets.every(({ href }) => pinned.has(href))) return pinned;
  throw invalidArgument('configs must be bytes, an array of OdohConfig, or an object with exactly the targets as keys');
}

export function readClientOptions(options: unknown): ClientSettings {
  const given = readOptions(options, [...CLIENT_OPTIONS, 'transport']);
  const targets = readTargetUrls(given.target);
  const direct = readFlag(given.direct, 'direct');
  if (direct && given.relay !== undefined) throw invalidArgument('give relay or direct, not both');
  if (!direct && given.relay === undefined) {
    throw invalidArgument('relay is missing; to let the target see who asks, set direct to true');
  }
  // Ignoring the pins would be weaker than what the stamp asks for.
  if (readServers(given.relay, 'relay').some((relay) => stampOf(relay, 'relay')?.certificateHashes.length)) {
    throw unsupported("the relay's stamp pins certificates, which only createClient of hpkit/odoh/node can check");
  }

  // Presence decides, and not the value: a failed look-up must not turn into a request to the target.
  const { configs, fetchConfigs } = given;
  if ('configs' in given && 'fetchConfigs' in given) throw invalidArgument('give configs or fetchConfigs, not both');
  if ('fetchConfigs' in given && typeof fetchConfigs !== 'function') {
    throw wrongType('fetchConfigs', 'a function', fetchConfigs);
  }
  return {
    pairs: direct ? targets.map((target) => ({ target })) : readPairs(given.relay, targets),
    pinned: 'configs' in given ? readPinned(configs, targets) : undefined,
    fetchConfigs: fetchConfigs as FetchConfigs | undefined,
    refetch: readFlag(given.refetch, 'refetch', true),
    timeout: readTimeout(given.timeout),
    transport: readTransport(given.transport),
  };
}
