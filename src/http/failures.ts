// What a client can tell from a request that failed: which kind of failure it is, and at which hop.

import { unlessRefused } from '../base/errors.js';
import { hasNoBody, mediaTypeOf } from './messages.js';
import type { ResponseHead, TransportResponse } from './transport.js';

export const DEFAULT_RELAY_NAME = 'hpkit';

const MAX_EXPLANATION_LENGTH = 200;

/** The client's error code for an error type of RFC 9209 §2.3. */
export function failureCode(type: string): 'CERTIFICATE' | 'TIMEOUT' | 'BAD_RESPONSE' | 'UNREACHABLE' {
  if (type === 'tls_certificate_error') return 'CERTIFICATE';
  if (type.endsWith('_timeout')) return 'TIMEOUT';
  return /^http_(response|protocol)_/.test(type) ? 'BAD_RESPONSE' : 'UNREACHABLE';
}

/** A colon and the first line of a plain-text body, or nothing. It is the server's own text, and so is escaped. */
export function explanationOf(response: TransportResponse): string {
  if (mediaTypeOf(response.header('content-type')) !== 'text/plain') return '';
  const line = String.fromCharCode(...response.body.subarray(0, MAX_EXPLANATION_LENGTH))
    .replace(/[\r\n].*/s, '')
    .replace(/[^ -~]/g, (character) => `\\${String(character.charCodeAt(0)).padStart(3, '0')}`)
    .trim();
  return line && `: ${line}`;
}

/** The most bytes of an error's body that are kept. */
export const MAX_ERROR_LENGTH = 65_536;

const EXPLAINING_HEADERS = ['content-type', 'date', 'location', 'proxy-status', 'retry-after', 'www-authenticate'];

/** RFC 9110 §5.6.7 has three forms, all in GMT, though one does not say so. */
const timeOf = (text = ''): number =>
  /^[A-Z][a-z]{2,8},? .* \d\d:\d\d:\d\d /.test(text) ? Date.parse(text.replace(/( GMT)?$/, ' GMT')) : Number.NaN;

/** RFC 9110 §10.2.3. A date is by the server's clock, which may differ from ours. */
function retryAfterOf(head: ResponseHead): number | undefined {
  const text = head.header('retry-after')?.trim() ?? '';
  const delay = /^\d{1,12}$/.test(text)
    ? 1000 * Number(text)
    : timeOf(text) - (timeOf(head.header('date')) || Date.now());
  return Number.isNaN(delay) ? undefined : Math.max(delay, 0);
}

/** Throws where the runtime has no `Response`, and for a status that none can have. */
function toResponse(response: TransportResponse): Response {
  const { status, body } = response;
  const headers = new Headers();
  for (const name of response.headerNames?.() ?? EXPLAINING_HEADERS) {
    const value = response.header(name);
    // The body may be cut, and `Headers` refuses the pseudo-fields of HTTP/2.
    if (value !== undefined && name !== 'content-length') unlessRefused(() => headers.set(name, value));
  }
  return new Response(hasNoBody(status) ? null : (body.subarray(0, MAX_ERROR_LENGTH) as BodyInit), { status, headers });
}

/** What a client's error keeps of a response with an error status. */
export const detailsOf = (response: TransportResponse) => ({
  status: response.status,
  retryAfter: retryAfterOf(response),
  response: unlessRefused(() => toResponse(response)),
});

/** For a status that the relay may have made itself or passed on. */
export const SENDER_UNKNOWN = 'it may come from the relay, or from a server before or behind it';

/** The error types by which a relay says that its own request to the next hop failed. */
const BEYOND_THE_RELAY =
  /^(dns_|tls_|connection_(?!limit)|http_response_|http_protocol_|destination_(unavailable|ip_unroutable))/;

interface Member {
  readonly name: string;
  readonly error: string | undefined;
  readonly nextHop: string | undefined;
}

/** The intermediaries in Proxy-Status, from the one nearest the origin to the one nearest the client (RFC 9209 §2). */
function membersOf(response: ResponseHead): Member[] {
  const text = (response.header('proxy-status') ?? '').slice(0, 1024);
  // Strings lose their quotation marks, and with them whatever could pass for a separator.
  const plain = text.replace(/"(?:\\.|[^"\\])*"/g, (string) => string.replace(/["\\,;]/g, ''));
  return (plain.match(/[^,\s][^,]*/g) ?? []).map((member) => ({
    name: member.replace(/;.*/, '').trim(),
    error: /; *error=([a-z_]{1,64})/.exec(member)?.[1],
    nextHop: /; *next-hop=(?:https?:\/\/)?([^;:/\s]*)/.exec(member)?.[1],
  }));
}

const RELAY_ERROR_TYPES = ['text/plain', 'application/problem+json'];

const isCdn = ({ name }: Member): boolean => /cdn/i.test(name);

/** Tells a relay's entry in Proxy-Status from those of a CDN or a load balancer in front of it. */
export class RelayIdentity {
  readonly #hostname: string;
  #learntName: string | undefined;

  constructor(url: URL) {
    this.#hostname = url.hostname;
  }

  /** From a response that certainly came through the relay, since it could be opened. */
  learn(response: ResponseHead): void {
    this.#learntName = membersOf(response).find((member) => !isCdn(member))?.name;
  }

  /** The position of the relay's entry, or -1. */
  indexIn(members: readonly Member[], response: ResponseHead): number {
    const names = [this.#learntName, this.#hostname, DEFAULT_RELAY_NAME];
    const index = members.findIndex(({ name, nextHop }) => names.includes(name) && nextHop !== this.#hostname);
    if (index >= 0 || this.#learntName || members[0]?.nextHop === this.#hostname) return index;
    // The relay's name is not known yet. A lone entry is taken for the relay's only if the error looks like a relay's.
    const isPlain = RELAY_ERROR_TYPES.includes(mediaTypeOf(response.header('content-type')));
    return members[0] && !isCdn(members[0]) && (members.length > 1 || isPlain) ? 0 : -1;
  }
}

/**
 * Only an intermediary that made a response itself puts an `error` in its entry (RFC 9209 §2.1.1). What stands in front
 * of the relay counts as the relay. If nothing tells the hops apart, `from` is absent.
 */
export function attribute(
  response: ResponseHead,
  relay: RelayIdentity,
): { from?: 'relay' | 'next hop'; proxyError?: string } {
  const members = membersOf(response);
  const index = relay.indexIn(members, response);
  const inFront = members.slice(index + 1).find(({ error }) => error)?.error;
  if (inFront) return { from: 'relay', proxyError: inFront };
  if (index < 0) return {};
  const proxyError = members[index]?.error;
  if (!proxyError) return { from: 'next hop' };
  return { from: BEYOND_THE_RELAY.test(proxyError) ? 'next hop' : 'relay', proxyError };
}
