// Where a gateway sends decrypted requests: to the listed origins, and nowhere else (RFC 9458 §6.3). The request's
// authority only selects an entry. Nothing that a client wrote takes part in choosing an address.

import { unlessRefused } from '../base/errors.js';
import { httpRequest } from '../http/messages.js';
import type { HttpService } from '../http/service.js';
import { TransportError } from '../http/transport.js';
import { normalizeHost } from '../http/urls.js';
import { authorityOf } from '../ohttp/bhttp/fetch.js';
import { type BinaryRequest, type BinaryResponse, isWhole, type Streamed, valuesOf } from '../ohttp/bhttp/message.js';
import { hasCode } from '../ohttp/errors.js';
import { invalidRequest, sealedError } from '../ohttp/gateway/errors.js';
import type { Ending, Forward } from '../ohttp/gateway/inner-exchange.js';
import { collect } from '../ohttp/streams.js';
import { OriginClient } from './origin-client.js';
import { fieldsForClient } from './response-fields.js';

/** By authority, as `normalizeHost` spells it: a server's origin, or a service in this process. */
export type OriginTable = ReadonlyMap<string, URL | HttpService>;

export interface OriginEvent {
  /** The authority, as it is listed. */
  readonly origin: string;
  /** `answered` once all of the response has come, `aborted` if the origin is not to blame, or an error type of RFC 9209. */
  readonly outcome: string;
  /** The milliseconds until the response began. */
  readonly duration: number;
}

/** Node would write a method in upper case, and so turn it into another. TRACE and CONNECT are for proxies. */
const METHOD = /^(?!(?:CONNECT|TRACE|TRACK)$)[A-Z][A-Z_-]*$/;

/** Binary HTTP allows pseudo-fields and control characters, which HTTP/1.1 cannot carry. */
const fitsHttp1 = ({ headers, trailers }: Streamed<BinaryRequest>): boolean =>
  ![...headers, ...trailers].some(([name, value]) => name.startsWith(':') || /[^\t -~\x80-\xff]/.test(value));

/** `normalizeHost` drops port 443 alone. For `http`, port 80 may be written or left out, in the table too. */
function spellingsOf(authority: string, scheme: string): string[] {
  const bare = authority.replace(/:80$/, '');
  return (scheme === 'http' ? [`${bare}:80`, bare] : [authority]).flatMap((each) => normalizeHost(each) ?? []);
}

async function askService(service: HttpService, inner: Streamed<BinaryRequest>): Promise<Streamed<BinaryResponse>> {
  const request = httpRequest(inner.method, inner.path, (name) => valuesOf(inner.headers, name)[0]);
  const body = await collect(inner.content, service.bodyPolicy(request).maxLength, 'the request').catch((error) => {
    if (!hasCode(error, 'TOO_LARGE')) throw error;
  });
  const response = body ? await service.handle({ ...request, body }) : service.refuse(request, 413);
  const content = inner.method === 'HEAD' ? new Uint8Array() : (response.body as Uint8Array);
  return {
    informational: [],
    status: response.status,
    headers: Object.entries(response.headers),
    content,
    trailers: [],
  };
}

function outcomeOf(error: unknown, signal: AbortSignal): string {
  if (!signal.aborted) {
    return error instanceof TransportError && error.code !== 'proxy_internal_error' ? error.code : 'aborted';
  }
  const { awaited, cause } = signal.reason as Ending;
  if (awaited === 'origin') return 'http_response_timeout';
  return hasCode(cause, 'TOO_LARGE') ? 'http_response_body_size' : 'aborted';
}

export class Origins {
  table: OriginTable;
  readonly client: OriginClient;
  readonly #emit: (event: OriginEvent) => void;

  constructor(table: OriginTable, ca: string | undefined, onEvent: (event: OriginEvent) => void) {
    this.table = table;
    this.client = new OriginClient(ca);
    this.#emit = onEvent;
  }

  readonly forward: Forward = async (request, signal, memory) => {
    const scheme = request.scheme.toLowerCase();
    const named = unlessRefused(() => authorityOf(request));
    if (!named || !/^https?$/.test(scheme) || !request.path.startsWith('/'))
      return invalidRequest('it has no valid URL');
    const authority = spellingsOf(named, scheme).find((spelling) => this.table.has(spelling)) ?? '';
    const origin = this.table.get(authority);
    if (!origin) return sealedError(403, 'origin_denied', 'This gateway does not serve that host.');
    if (!METHOD.test(request.method))
      return sealedError(405, 'invalid_request', 'This gateway does not serve that method.');
    if (!fitsHttp1(request)) return invalidRequest('it has a field that HTTP/1.1 cannot carry');
    if (!(origin instanceof URL)) return askService(origin, request);

    const start = performance.now();
    let duration: number | undefined;
    let isReported = false;
    const report = (outcome: string): void => {
      if (!isReported) this.#emit({ origin: authority, outcome, duration: duration ?? performance.now() - start });
      isReported = true;
    };
    const fail = (error: unknown): never => {
      report(outcomeOf(error, signal));
      throw error;
    };
    async function* reported(content: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
      try {
        yield* content;
        report('answered');
      } catch (error) {
        fail(error);
      }
    }
    signal.addEventListener('abort', () => report(outcomeOf(undefined, signal)));
    // A server with a certificate is asked by the name in it. Any other stands for the listed host.
    const host = origin.protocol === 'https:' ? origin.host : authority;
    const response = await this.client.send(origin, host, request, signal, memory).catch(fail);
    duration = performance.now() - start;
    const { content } = response;
    if (isWhole(content)) report('answered');
    const headers = fieldsForClient(response.headers, origin, scheme, authority);
    return { ...response, headers, content: isWhole(content) ? content : reported(content) };
  };
}
