// The gateway's requests to its origins, in HTTP/1.1. No request is sent twice, and no redirect is followed.
// `fetch` would decode bodies, add fields and lose trailers. `HttpsClient` carries only sealed messages: it has no plain
// HTTP, no other method than GET and POST, and no repeated fields, trailers or informational responses.

import { once } from 'node:events';
import { Agent, type ClientRequest, type IncomingMessage, request as sendRequest } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import type { Socket } from 'node:net';
import type { SecureContext } from 'node:tls';
import { urlToHttpOptions } from 'node:url';
import { EMPTY } from '../base/bytes.js';
import type { Account } from '../http/memory.js';
import { hasNoBody } from '../http/messages.js';
import { TransportError } from '../http/transport.js';
import { lookUpFailure } from '../net/https-client/addresses.js';
import { trusting } from '../net/https-client/authorities.js';
import { connectFailure } from '../net/https-client/dialer.js';
import { chunksOf, wholenessOf } from '../net/streams.js';
import { escapePath, joinCookies } from '../ohttp/bhttp/fetch.js';
import {
  type BinaryRequest,
  type BinaryResponse,
  endToEnd,
  type Field,
  type InformationalResponse,
  isWhole,
  MAX_HEAD_LENGTH,
  MAX_INFORMATIONAL,
  type Streamed,
  valuesOf,
  without,
} from '../ohttp/bhttp/message.js';

/**
 * A request fails if its origin closes an idle connection just as it is sent, and it cannot be sent again. So idle
 * connections are closed here first: the shortest common default among servers is two seconds.
 */
const AGENT_OPTIONS = { keepAlive: true, timeout: 1500 };

/** The gateway writes the first four itself. An origin trusts the others to come from a proxy, and not from a client. */
const RESERVED_FIELDS = /^(host|content-length|trailer|expect|forwarded|x[-_]forwarded[-_].*|x[-_]real[-_]ip|proxy)$/;

const clientFields = (fields: readonly Field[], headers: readonly Field[]): Field[] =>
  endToEnd(fields, headers).filter(([name]) => !RESERVED_FIELDS.test(name));

/** The length always comes from the content itself, and never from the client's word. */
function framingOf({ method, headers, content, contentLength, trailers }: Streamed<BinaryRequest>): Field[] {
  const length = isWhole(content) ? content.length : contentLength;
  if (length === 0 && !/^(POST|PUT|PATCH)$/.test(method)) return [];
  // The trailers of a stream are still to come, so only the `trailer` field can tell of them.
  const hasTrailers = trailers.length > 0 || valuesOf(headers, 'trailer').length > 0;
  return [length === undefined || hasTrailers ? ['transfer-encoding', 'chunked'] : ['content-length', `${length}`]];
}

function pairsOf(raw: readonly string[]): Field[] {
  const fields: Field[] = [];
  for (let i = 0; i < raw.length; i += 2) fields.push([(raw[i] as string).toLowerCase(), raw[i + 1] as string]);
  return fields;
}

/** A request whose content fails is destroyed, so that the origin cannot take it for a whole one. */
async function upload(outgoing: ClientRequest, request: Streamed<BinaryRequest>, signal: AbortSignal): Promise<void> {
  const { content, headers, trailers } = request;
  try {
    if (!isWhole(content)) {
      outgoing.flushHeaders();
      for await (const piece of content) if (!outgoing.write(piece)) await once(outgoing, 'drain', { signal });
    }
    outgoing.addTrailers(clientFields(trailers, headers));
    outgoing.end(isWhole(content) ? content : undefined);
  } catch (error) {
    outgoing.destroy(new TransportError('aborted', { cause: error }));
  }
}

/**
 * An origin may answer an upload early, with a 401 or a 413, and close the connection. The write that then fails would
 * destroy the socket with the answer unread. So that write is left pending: reading finds the answer, if there is one,
 * and then the end of the connection.
 */
function ignoreBrokenWrites(socket: Socket): void {
  type Done = (error?: NodeJS.ErrnoException | null) => void;
  const unlessBroken =
    (done: Done): Done =>
    (error) => {
      if (error?.code !== 'EPIPE' && error?.code !== 'ECONNRESET') done(error);
    };
  const { _write: write, _writev: writev } = socket;
  socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, unlessBroken(done));
  socket._writev = (chunks, done) => writev?.call(socket, chunks, unlessBroken(done));
}

/** Node undoes no transfer coding but chunked, and the field that names any other one is not passed on. */
const isValid = ({ statusCode = 0, headers }: IncomingMessage): boolean =>
  statusCode >= 200 && statusCode <= 599 && /^(chunked|identity)$/i.test(headers['transfer-encoding'] ?? 'identity');

function failure(cause: NodeJS.ErrnoException, outgoing: ClientRequest): TransportError {
  if (cause instanceof TransportError) return cause;
  if (cause.syscall === 'getaddrinfo') return lookUpFailure(cause);
  if (cause.code?.startsWith('HPE_')) return new TransportError('http_protocol_error', { cause });
  return connectFailure(cause, (outgoing.socket ?? {}) as Socket);
}

function responseOf(incoming: IncomingMessage, method: string): Omit<Streamed<BinaryResponse>, 'informational'> {
  const status = incoming.statusCode as number;
  const headers = pairsOf(incoming.rawHeaders);
  const trailers: Field[] = [];
  async function* content(isComplete: () => boolean): AsyncGenerator<Uint8Array> {
    const chunks = chunksOf(incoming, isComplete);
    try {
      for (let step = await chunks.read(); !step.done; step = await chunks.read()) yield step.value;
    } catch (cause) {
      throw new TransportError('connection_terminated', { cause });
    }
    trailers.push(...endToEnd(pairsOf(incoming.rawTrailers), headers));
  }
  // A client that obeyed Alt-Svc would connect to the origin itself.
  const passedOn = without(endToEnd(headers), 'alt-svc');
  const isEmpty = method === 'HEAD' || hasNoBody(status);
  // The connection can be used again only once the response has been read.
  if (isEmpty) incoming.resume();
  if (isEmpty) return { status, headers: passedOn, content: EMPTY, trailers };
  const contentLength = Number(incoming.headers['content-length']) || undefined;
  return { status, headers: passedOn, content: content(wholenessOf(incoming)), contentLength, trailers };
}

export class OriginClient {
  readonly #plain = new Agent(AGENT_OPTIONS);
  #secure: HttpsAgent | undefined;
  #authorities: () => SecureContext;

  constructor(ca: string | undefined) {
    this.#authorities = trusting(ca);
  }

  /** Requests under way finish on their connections, which then close when they have been idle for a moment. */
  setCa(ca: string | undefined): void {
    this.#authorities = trusting(ca);
    this.#secure = undefined;
  }

  /** `origin` alone decides where it connects. The request's path must start with a slash. */
  send(
    origin: URL,
    host: string,
    request: Streamed<BinaryRequest>,
    signal: AbortSignal,
    memory?: Account,
  ): Promise<Streamed<BinaryResponse>> {
    const { protocol, hostname, port } = urlToHttpOptions(origin);
    const headers = [
      ['host', host],
      ['x-forwarded-proto', request.scheme.toLowerCase()],
      ...joinCookies(clientFields(request.headers, request.headers)),
      ...framingOf(request),
    ];
    const outgoing = sendRequest({
      agent: protocol === 'https:' ? this.#secureAgent() : this.#plain,
      protocol,
      hostname,
      port: port ?? (protocol === 'https:' ? 443 : 80),
      method: request.method,
      path: escapePath(request.path),
      headers: headers.flat(),
      maxHeaderSize: MAX_HEAD_LENGTH,
    });
    signal.addEventListener('abort', () => outgoing.destroy());
    if (!isWhole(request.content)) memory?.watch(() => outgoing.writableLength);
    if (!outgoing.reusedSocket) outgoing.once('socket', ignoreBrokenWrites);
    return new Promise((resolve, reject) => {
      const informational: InformationalResponse[] = [];
      const refuse = (): void => {
        reject(new TransportError('http_protocol_error'));
        outgoing.destroy();
      };
      outgoing.on('information', ({ statusCode: status, rawHeaders }) => {
        if (status > 101 && informational.length < MAX_INFORMATIONAL)
          informational.push({ status, headers: endToEnd(pairsOf(rawHeaders)) });
      });
      outgoing.on('response', (incoming) => {
        // Behind what is buffered there is about as much again, in the socket and in the piece that is on its way.
        memory?.watch(() => 2 * incoming.readableLength);
        if (isValid(incoming)) resolve({ informational, ...responseOf(incoming, request.method) });
        else refuse();
      });
      outgoing.on('upgrade', (_, socket) => {
        socket.destroy();
        refuse();
      });
      outgoing.on('error', (error) => reject(failure(error, outgoing)));
      void upload(outgoing, request, signal);
    });
  }

  close(): void {
    this.#plain.destroy();
    this.#secure?.destroy();
  }

  /** `rejectUnauthorized` is stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off. */
  #secureAgent(): HttpsAgent {
    this.#secure ??= new HttpsAgent({ ...AGENT_OPTIONS, secureContext: this.#authorities(), rejectUnauthorized: true });
    return this.#secure;
  }
}
