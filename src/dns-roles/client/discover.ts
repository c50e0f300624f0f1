// Learning a target and its configs from SVCB records (RFC 9460, 9461, 9462) over plain DNS. Nothing authenticates
// them, so this happens only for a caller who asks for it.

import { isIP } from 'node:net';
import { readOptions } from '../../base/arguments.js';
import { fromCodeUnits } from '../../base/bytes.js';
import { unlessRefused } from '../../base/errors.js';
import { readString } from '../../base/settings.js';
import { type DnsQuery, RCODE, readQuery, TYPE } from '../../dns/message.js';
import { buildQuery, rcodeName } from '../../dns/records.js';
import { decodeSvcb, getParam, type Svcb } from '../../dns/svcb.js';
import {
  ALPN,
  DOHPATH,
  IPV4HINT,
  IPV6HINT,
  MANDATORY,
  NO_DEFAULT_ALPN,
  ODOH_CONFIGS,
  ODOH_PATH,
  PORT,
} from '../../dns/svcb-params.js';
import { readSignal } from '../../http/deadline.js';
import { exchangeDns } from '../../net/dns/exchange.js';
import { type Endpoint, formatEndpoint, parseEndpoint } from '../../net/endpoint.js';
import { type FetchConfigs, readTimeout } from '../../odoh/client-options.js';
import { parseConfigs } from '../../odoh/configs.js';
import { readTargetUrl } from '../../odoh/endpoints.js';
import { OdohError } from '../../odoh/errors.js';

/** The options of `discoverTarget`. */
export interface DiscoverOptions {
  /** A target that is already known, so that only its configs and addresses are taken, from its name's records. */
  target?: string | URL | undefined;
  /** Milliseconds for each DNS query. By default 10,000. */
  timeout?: number | undefined;
  /** Ends the discovery with `ABORTED`. */
  signal?: AbortSignal | undefined;
}

/** What a discovery server said, in the form of options for `createClient`. */
export interface DiscoveredTarget {
  /** The URL that the best record names, or the one that was given. */
  readonly target: string;
  /** The target's address hints. Through a relay they are not needed. */
  readonly addresses: Record<string, string[]>;
  /** Asks the same server again, and keeps its answer for the record's TTL. */
  readonly fetchConfigs: FetchConfigs;
}

/** RFC 9462 §4. */
const DESIGNATED_RESOLVER = '_dns.resolver.arpa.';
const MAX_ALIASES = 4;
const UNDERSTOOD = [ALPN, NO_DEFAULT_ALPN, PORT, IPV4HINT, IPV6HINT, DOHPATH, ODOH_CONFIGS].map(({ key }) => key);

interface Service {
  readonly url: URL;
  readonly hints: string[];
  readonly configs: Uint8Array;
  readonly ttl: number;
}

interface Lookup {
  readonly server: Endpoint;
  readonly type: number;
  readonly timeout: number;
  readonly signal: AbortSignal | undefined;
}

const failure = ({ server }: Lookup, reason: string, cause?: unknown): OdohError =>
  new OdohError('DISCOVERY_FAILED', `discovery at ${formatEndpoint(server)} failed: ${reason}`, {
    hop: 'discovery',
    cause,
  });

/** The records of a name, the most preferred first. */
async function recordsOf(name: string, lookup: Lookup): Promise<(Svcb & { ttl: number })[]> {
  const { server, type, timeout, signal } = lookup;
  const query = readQuery(buildQuery(name, type)) as DnsQuery;
  const { rcode, records, bytes } = await exchangeDns(server, query, { timeout, signal }).catch((cause: Error) => {
    if (signal?.aborted) throw new OdohError('ABORTED', 'discovery was aborted', { cause: signal.reason });
    throw failure(lookup, cause.message, cause);
  });
  if (rcode !== RCODE.NOERROR) throw failure(lookup, `it answered ${rcodeName(rcode)} for ${name}`);
  try {
    return records
      .filter((record) => record.section === 'answer' && record.type === type)
      .map(({ dataStart, end, ttl }) => ({ ...decodeSvcb(bytes.subarray(dataStart, end)), ttl }))
      .sort((a, b) => a.priority - b.priority);
  } catch (cause) {
    // One malformed record spoils the set (RFC 9460 §2.2).
    throw failure(lookup, (cause as Error).message, cause);
  }
}

/** `undefined` for a record that this client cannot use. */
function serviceOf(record: Svcb & { ttl: number }, owner: string): Service | undefined {
  const configs = getParam(record, ODOH_CONFIGS);
  if (!configs || !unlessRefused(() => parseConfigs(configs))) return undefined;
  if (getParam(record, MANDATORY)?.some((key) => !UNDERSTOOD.includes(key))) return undefined;
  const host = (record.target === '.' ? owner : record.target).replace(/\.$/, '');
  const odohPath = getParam(record, ODOH_PATH);
  const path = getParam(record, DOHPATH) ?? (odohPath ? fromCodeUnits(odohPath) : '/dns-query');
  // Neither may reach into the other's part of the URL.
  if (!/^[a-z\d][a-z\d.-]*$/i.test(host) || !path.startsWith('/')) return undefined;
  const url = unlessRefused(() => readTargetUrl(`https://${host}:${getParam(record, PORT) ?? 443}${path}`));
  const hints = [IPV4HINT, IPV6HINT].flatMap((param) => getParam(record, param) ?? []);
  return url && { url, hints, configs, ttl: record.ttl };
}

/** The best record, or the best for the port of a `known` target if there is one. */
async function findService(start: string, lookup: Lookup, known: URL | undefined): Promise<Service> {
  for (let name = start, aliases = 0; aliases <= MAX_ALIASES; aliases++) {
    const records = await recordsOf(name, lookup);
    const [best] = records;
    if (best?.priority === 0 && best.target !== '.') {
      name = best.target;
      continue;
    }
    // Beside an alias the other records do not count (RFC 9460 §2.4.1), and an alias to the root denies the service.
    const services = best?.priority === 0 ? [] : records.flatMap((record) => serviceOf(record, name) ?? []);
    const service = services.find(({ url }) => url.host === known?.host) ?? services[0];
    if (service) return service;
    throw failure(lookup, `${name} has no record with usable ODoH configs`);
  }
  throw failure(lookup, `${start} leads through more than ${MAX_ALIASES} aliases`);
}

/**
 * Asks the DNS server at `server` (an IP address, perhaps with a port) which target to use and with what configs.
 * Whoever can answer in that server's place can read the queries that follow, if the relay helps them or forwards to
 * a target of theirs. A failure is `DISCOVERY_FAILED`.
 */
export async function discoverTarget(server: string, options?: DiscoverOptions): Promise<DiscoveredTarget> {
  const given = readOptions(options, ['target', 'timeout', 'signal']);
  const known = given.target === undefined ? undefined : readTargetUrl(given.target);
  const hasName = known !== undefined && !isIP(known.hostname) && !known.hostname.startsWith('[');
  const name = hasName ? known.hostname : DESIGNATED_RESOLVER;
  const lookup = {
    server: parseEndpoint(readString(server, 'server'), 53),
    type: hasName ? TYPE.HTTPS : TYPE.SVCB,
    timeout: readTimeout(given.timeout),
    signal: readSignal(given.signal),
  };
  const { url, hints } = await findService(name, lookup, known);
  const target = known ?? url;
  return {
    target: target.href,
    addresses: hints.length > 0 && (hasName || !known) ? { [target.hostname]: hints } : {},
    async fetchConfigs(_, { signal }) {
      const { configs, ttl } = await findService(name, { ...lookup, signal }, target);
      return { configs, maxAge: ttl };
    },
  };
}
