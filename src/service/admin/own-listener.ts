// One HTTP request to a listener of the service, for "Try it" and for `hpkit status`.

import type { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { type IncomingHttpHeaders, type IncomingMessage, request } from 'node:http';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { BoundedBody } from '../../http/body.js';
import { type Endpoint, formatEndpoint } from '../../net/endpoint.js';
import { trusting } from '../../net/https-client/authorities.js';

const TIMEOUT = 15_000;
const MAX_RESPONSE_LENGTH = 16 << 20;

export interface OwnListener extends Endpoint {
  /**
   * Absent for plain HTTP. A listener that is reached by its address must show the very certificate of the
   * configuration: its names and its authority cannot be checked from here, and need not be.
   */
  readonly tls?: { readonly pinned: X509Certificate } | { readonly ca: string | undefined } | undefined;
}

export interface OwnResponse {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Uint8Array;
  /** The milliseconds from sending the request to the end of the response, without those for connecting. */
  readonly time: number;
}

/** Where to connect to a listener that is bound to `at`, which may be every address. */
export const reachable = (at: Endpoint): Endpoint =>
  /^(0\.0\.0\.0|::)$/.test(at.host) ? { ...at, host: '127.0.0.1' } : at;

/** Resolves only when the server is known to be the right one, so that nothing is sent to another. */
async function open({ host, port, tls }: OwnListener, signal: AbortSignal): Promise<Socket> {
  const pinned = tls && 'pinned' in tls ? tls.pinned : undefined;
  const options = {
    host,
    port,
    servername: isIP(host) ? undefined : host,
    ...(tls && 'ca' in tls ? { secureContext: trusting(tls.ca)() } : { rejectUnauthorized: !pinned }),
  };
  const secured = tls && connectTls(options);
  const socket = secured ?? connect({ host, port });
  try {
    await once(socket, secured ? 'secureConnect' : 'connect', { signal });
    if (pinned && secured?.getPeerX509Certificate()?.fingerprint256 !== pinned.fingerprint256) {
      throw new Error('its certificate is not the one in tls.cert');
    }
    return socket.setNoDelay();
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

/** A GET, or with a `body` a POST. */
export async function sendTo(
  listener: OwnListener,
  path: string,
  headers: Record<string, string> = {},
  body?: Uint8Array,
): Promise<OwnResponse> {
  const signal = AbortSignal.timeout(TIMEOUT);
  let socket: Socket | undefined;
  try {
    socket = await open(listener, signal);
    const start = performance.now();
    const options = {
      method: body ? 'POST' : 'GET',
      path,
      headers: { host: formatEndpoint(listener), ...headers },
      signal,
    };
    const outgoing = request({ ...options, createConnection: () => socket }).end(body);
    // Once the response has begun, an error also ends the reading of its body.
    const [response] = (await once(
      outgoing.on('error', () => {}),
      'response',
    )) as [IncomingMessage];
    const received = new BoundedBody(MAX_RESPONSE_LENGTH);
    for await (const chunk of response) if (!received.append(chunk)) throw new Error('its response is too long');
    return {
      status: response.statusCode ?? 0,
      headers: response.headers,
      body: received.bytes,
      time: performance.now() - start,
    };
  } catch (error) {
    throw signal.aborted ? new Error('it did not answer in time') : error;
  } finally {
    socket?.destroy();
  }
}
