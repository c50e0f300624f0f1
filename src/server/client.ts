// The client on Node's own sockets, which unlike `fetch` take a private CA, pinned addresses and pinned certificates.

import { createHash, X509Certificate } from 'node:crypto';
import { readOptions } from '../base/arguments.js';
import { equalBytes } from '../base/bytes.js';
import type { Stamp } from '../dns/stamps.js';
import { readElement } from '../keys/der.js';
import { OdohClient } from '../odoh/client.js';
import { CLIENT_OPTIONS, type OdohClientOptions } from '../odoh/client-options.js';
import { stampOf, stampUrl } from '../odoh/endpoints.js';
import { unlessRefused } from '../primitives/types.js';
import { HttpsClient, type HttpsClientOptions } from './https-client.js';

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

/** The caller's own addresses come before the stamp's. Its bootstrap resolvers are not used: they are plain DNS. */
function connectionsFor(stamp: Stamp, { ca, addresses }: HttpsClientOptions): HttpsClient {
  const address = stamp.address?.replace(/:\d+$/, '').replace(/[[\]]/g, '');
  const pins = stamp.certificateHashes;
  return new HttpsClient({
    ca,
    addresses: {
      ...(address && { [new URL(stampUrl(stamp)).hostname.replace(/[[\]]/g, '')]: [address] }),
      ...addresses,
    },
    acceptsChain: pins.length > 0 ? (_, chain) => isPinnedChain(chain, pins) : undefined,
  });
}

/** @internal */
export class NodeClient extends OdohClient {
  readonly #connections: readonly HttpsClient[];

  constructor({ ca, addresses, ...options }: NodeClientOptions) {
    const https = new HttpsClient({ ca, addresses });
    // What a relay's stamp pins holds for the relay alone. Only configs are fetched with GET.
    const stamp = stampOf(options.relay, 'relay');
    const forQueries = stamp ? connectionsFor(stamp, { ca, addresses }) : https;
    super({
      ...options,
      relay: stamp ? stampUrl(stamp) : options.relay,
      transport: { send: (request) => (request.method === 'GET' ? https : forQueries).send(request) },
    });
    this.#connections = [https, forQueries];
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
