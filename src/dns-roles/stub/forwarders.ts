// The local servers that answer for some suffixes, in plain DNS.

import { isPlainObject, quote, wrongType } from '../../base/arguments.js';
import { invalidArgument } from '../../base/errors.js';
import { readStrings } from '../../base/settings.js';
import { encodeName, suffixesOf } from '../../dns/names.js';
import { Upstreams } from '../upstreams/index.js';
import { readUpstream, type UpstreamEvent } from '../upstreams/server.js';

export type ForwardEvent = Extract<UpstreamEvent, { type: 'upstream-health' }>;

/** In lower case, with its final dot. The root is refused, since it would send every query in plain DNS. */
export function readSuffix(text: string): string {
  const [suffix = ''] = text.startsWith('.') ? [] : suffixesOf(encodeName(text));
  // A slash is for the reverse zones of RFC 2317. An address or a range would never match a name.
  if (/^[\w/.-]+$/.test(suffix) && !/(^|\.)[\d/]+\.$/.test(suffix)) return suffix;
  throw invalidArgument(
    `each key of forward must be a domain such as "lan" or "1.168.192.in-addr.arpa", got ${quote(text)}`,
  );
}

/** The servers of each suffix, in their one spelling. */
export function readForward(forward: unknown = {}): Map<string, string[]> {
  if (!isPlainObject(forward)) throw wrongType('forward', 'a plain object', forward);
  const routes = new Map<string, string[]>();
  for (const [key, value] of Object.entries(forward)) {
    const suffix = readSuffix(key);
    if (routes.has(suffix)) throw invalidArgument(`forward has ${quote(key)} twice`);
    const servers = readStrings(value, `the servers of ${quote(key)}`).map(readUpstream);
    if (servers.length === 0) throw invalidArgument(`the servers of ${quote(key)} must not be empty`);
    routes.set(suffix, servers);
  }
  return routes;
}

export class Forwarders {
  readonly #routes = new Map<string, Upstreams>();

  constructor(forward: unknown, emit: (event: ForwardEvent) => void) {
    const onEvent = (event: UpstreamEvent): void => void (event.type === 'upstream-health' && emit(event));
    for (const [suffix, servers] of readForward(forward)) this.#routes.set(suffix, new Upstreams({ servers, onEvent }));
  }

  /** The servers of the longest of a name's `suffixes` that has any. */
  serversFor(suffixes: readonly string[]): Upstreams | undefined {
    const suffix = suffixes.find((each) => this.#routes.has(each));
    return suffix === undefined ? undefined : this.#routes.get(suffix);
  }

  close(): void {
    for (const upstreams of this.#routes.values()) upstreams.close();
  }
}
