// The transport on Node: pooled connections, in HTTP/2 where the server has it.

import { isIP } from 'node:net';
import { createSecureContext, type SecureContext } from 'node:tls';
import { domainToASCII } from 'node:url';
import { isPlainObject, quote, readOptions, wrongType } from '../base/arguments.js';
import type { Data } from '../base/bytes.js';
import { invalidArgument } from '../base/errors.js';
import { readStrings } from '../odoh/settings.js';
import { type Transport, TransportError, type TransportRequest, type TransportResponse } from '../odoh/transport.js';
import { ConnectionPool } from './connection-pool.js';
import type { Destination } from './dialer.js';
import { readCertificates } from './pem.js';

/** A relay that serves `"*"` is sent to as many servers as its clients care to name. */
const MAX_SERVERS = 512;

/** Whom an `HttpsClient` trusts, and where it finds them. */
export interface HttpsClientOptions {
  /** The certificates of the authorities to trust, in place of the usual ones: a file's contents, in PEM or DER. */
  ca?: Data | undefined;
  /** IP addresses by host name. Such a name is never looked up, and its certificate is checked all the same. */
  addresses?: Readonly<Record<string, readonly string[]>> | undefined;
  /** @internal A further check of a chain that has been verified, in DER from the leaf to the root. */
  acceptsChain?: Destination['acceptsChain'];
}

const bareName = (hostname: string): string => hostname.replace(/^\[|\]$|\.$/g, '');

function readAddresses(addresses: unknown = {}): Map<string, string[]> {
  if (!isPlainObject(addresses)) throw wrongType('addresses', 'a plain object', addresses);
  return new Map(
    Object.entries(addresses).map(([host, value]) => {
      const hostname = isIP(host) ? host : domainToASCII(host);
      if (!hostname) throw invalidArgument(`addresses must be by host name, with no port, got ${quote(host)}`);
      const list = readStrings(value, `the addresses of ${quote(host)}`);
      if (list.length === 0 || !list.every((address) => isIP(address))) {
        throw invalidArgument(`the addresses of ${quote(host)} must be one or more IP addresses, with no port`);
      }
      return [bareName(hostname), list];
    }),
  );
}

const contextFor = (ca: unknown): SecureContext =>
  createSecureContext({ minVersion: 'TLSv1.2', ...(ca === undefined ? {} : { ca: readCertificates(ca, 'ca') }) });

/**
 * The transport of a relay or client on Node. It always verifies certificates, adds no header of its own, and sends a
 * request again if its connection ends first. Idle connections do not keep the process alive.
 */
export class HttpsClient implements Transport {
  /** It can serve a relay's `"*"`. */
  readonly guardsAddresses = true;
  readonly #addresses: ReadonlyMap<string, readonly string[]>;
  readonly #acceptsChain: Destination['acceptsChain'];
  readonly #pools = new Map<string, ConnectionPool>();
  /** With the retired ones. */
  readonly #open = new Set<ConnectionPool>();
  #secureContext: SecureContext;
  #isClosed = false;

  constructor(options?: HttpsClientOptions) {
    const { ca, addresses, acceptsChain } = readOptions(options, ['ca', 'addresses', 'acceptsChain']);
    this.#secureContext = contextFor(ca);
    this.#addresses = readAddresses(addresses);
    this.#acceptsChain = acceptsChain as Destination['acceptsChain'];
  }

  /** Rejects with a `TransportError` when no whole response comes. */
  async send(request: TransportRequest): Promise<TransportResponse> {
    const { url, signal, publicOnly = false } = request;
    if (url.protocol !== 'https:') throw invalidArgument('url must start with https://');
    if (this.#isClosed || signal?.aborted) throw new TransportError('aborted', { cause: signal?.reason });
    // A connection that was made without the guard must not serve a request that needs it.
    const key = publicOnly ? `public ${url.host}` : url.host;
    return (this.#pools.get(key) ?? this.#addPool(key, url, publicOnly)).send(request);
  }

  /** Replaces the trusted authorities. Requests under way finish on their connections; later ones get new ones. */
  setCa(ca: Data | undefined): void {
    this.#secureContext = contextFor(ca);
    for (const pool of this.#pools.values()) pool.retire();
    this.#pools.clear();
  }

  /** Ends every connection. Requests under way, and later ones, are `aborted`. */
  close(): void {
    this.#isClosed = true;
    for (const pool of this.#open) pool.close();
  }

  #addPool(key: string, url: URL, publicOnly: boolean): ConnectionPool {
    if (this.#pools.size >= MAX_SERVERS) {
      const idle = [...this.#pools.values()].find((pool) => pool.isIdle);
      if (!idle) throw new TransportError('connection_limit_reached');
      idle.close();
    }
    const hostname = bareName(url.hostname);
    const destination = {
      hostname,
      port: Number(url.port || 443),
      pinnedAddresses: this.#addresses.get(hostname),
      publicOnly,
      secureContext: this.#secureContext,
      acceptsChain: this.#acceptsChain,
    };
    const pool = new ConnectionPool(url.origin, destination, () => {
      this.#open.delete(pool);
      if (this.#pools.get(key) === pool) this.#pools.delete(key);
    });
    this.#pools.set(key, pool);
    this.#open.add(pool);
    return pool;
  }
}
