// The client on Node's own sockets, which unlike `fetch` take a private CA, pinned addresses and pinned certificates.

import { createHash, X509Certificate } from 'node:crypto';
import { readOptions } from '../../base/arguments.js';
import { equalBytes } from '../../base/bytes.js';
import { unlessRefused } from '../../base/errors.js';
import type { Stamp } from '../../dns/stamps.js';
import type { Transport } from '../../http/transport.js';
import { readElement } from '../../keys/der.js';
import { HttpsClient, type HttpsClientOptions } from '../../net/https-client/client.js';
import { OdohClient } from '../../odoh/client.js';
import { CLIENT_OPTIONS, type OdohClientOptions } from '../../odoh/client-options.js';
import { readServers, stampOf, stampUrl } from '../../odoh/endpoints.js';

/** The options of `OdohClient`, with those of its connections in place of a transport. */
export type NodeClientOptions = Omit<OdohClientOptions, 'transport'> & Pick<HttpsClientOptions, 'ca' | 'addresses'>;

/** SHA-256 of a certificate's first field, the `tbsCertificate` of RFC 5280 §4.1. */
function pinOf(der: Uint8Array): Uint8Array {
  const fields = readElement(der)?.content ?? der;
  return createHash('sha256')
    .update(fields.subarray(0, fields.length - (readElement(fields)?.rest.length ?? 0)))
    .digest();
}

/**
 * Node links the certificates that a server sent by their names alone. So each link up to the pinned one is verified
 * here, or a server could pass by sending that certificate along with a chain of its own.
 */
export function isPinnedChain(chain: readonly Uint8Array[], pins: readonly Uint8Array[]): boolean {
  const pinned = chain.findIndex((der) => pins.some((pin) => equalBytes(pin, pinOf(der))));
  const isSignedByNext = (der: Uint8Array, i: number): boolean | undefined =>
    unlessRefused(() => new X509Certificate(der).verify(new X509Certificate(chain[i + 1] as Uint8Array).publicKey));
  return pinned >= 0 && chain.slice(0, pinned).every(isSignedByNext);
}

/**
 * For the stamps of one relay. The caller's own addresses come before theirs. Their bootstrap resolvers are not used:
 * those are plain DNS.
 */
function connectionsFor(url: URL, stamps: readonly Stamp[], { ca, addresses }: HttpsClientOptions): HttpsClient {
  const stamped = stamps.flatMap(({ address }) => address?.replace(/:\d+$/, '').replace(/[[\]]/g, '') || []);
  const pins = stamps.flatMap(({ certificateHashes }) => certificateHashes);
  return new HttpsClient({
    ca,
    addresses: { ...(stamped.length > 0 && { [url.hostname.replace(/[[\]]/g, '')]: stamped }), ...addresses },
    acceptsChain: pins.length > 0 ? (_, chain) => isPinnedChain(chain, pins) : undefined,
  });
}

/** @internal */
export class NodeClient extends OdohClient {
  readonly #connections: readonly HttpsClient[];

  constructor({ ca, addresses, ...options }: NodeClientOptions) {
    const https = new HttpsClient({ ca, addresses });
    const relays = readServers(options.relay, 'relay').map((given) => ({ given, stamp: stampOf(given, 'relay') }));
    const stamps = relays.flatMap(({ stamp }) => (stamp ? { stamp, url: new URL(stampUrl(stamp)) } : []));
    const byHost = new Map<string, HttpsClient>();
    for (const { url } of stamps) {
      const ofHost = stamps.filter((each) => each.url.host === url.host).map(({ stamp }) => stamp);
      byHost.set(url.host, connectionsFor(url, ofHost, { ca, addresses }));
    }
    const urls = relays.map(({ given, stamp }) => (stamp ? stampUrl(stamp) : (given as string | URL)));
    // What a relay's stamp pins holds for that relay alone. Only configs are fetched with GET.
    const send: Transport['send'] = (request) =>
      ((request.method === 'POST' && byHost.get(request.url.host)) || https).send(request);
    super({ ...options, relay: options.relay === undefined ? undefined : urls, transport: { send } });
    this.#connections = [https, ...byHost.values()];
  }

  /** As `HttpsClient.setCa`. */
  setCa(ca: HttpsClientOptions['ca']): void {
    for (const connections of this.#connections) connections.setCa(ca);
  }

  override close(): void {
    super.close();
    for (const connections of this.#connections) connections.close();
  }
}

/** An `OdohClient` with pooled connections of its own, which `close` ends. Certificates are always verified. */
export const createClient = (options: NodeClientOptions): OdohClient =>
  new NodeClient(readOptions(options, [...CLIENT_OPTIONS, 'ca', 'addresses']) as NodeClientOptions);
