// The transport on Node: pooled connections, in HTTP/2 where the server has it.

import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { isPlainObject, quote, readOptions, wrongType } from '../../base/arguments.js';
import type { Data } from '../../base/bytes.js';
import { invalidArgument } from '../../base/errors.js';
import { readMilliseconds, readStrings } from '../../base/settings.js';
import {
  type StreamingRequest,
  type StreamingResponse,
  type Transport,
  TransportError,
  type TransportRequest,
  type TransportResponse,
} from '../../http/transport.js';
import { trusting } from './authorities.js';
import { StreamingCall, WholeCall } from './call.js';
import { TIMING, type Timing } from './connection.js';
import { ConnectionPool } from './connection-pool.js';
import type { Destination } from './dialer.js';

/** A relay that serves `"*"` is sent to as many servers as its clients care to name. */
const MAX_SERVERS = 512;

/** Whom an `HttpsClient` trusts, and where it finds them. */
export interface HttpsClientOptions {
  /**
   * The certificates of the authorities to trust: a file's contents, in PEM or DER. By default they are Node's own list
   * and, from Node 22.15 on, the operating system's.
   */
  ca?: Data | undefined;
  /** IP addresses by host name. Such a name is never looked up, and its certificate is checked all the same. */
  addresses?: Readonly<Record<string, readonly string[]>> | undefined;
  /**
   * The milliseconds after which a connection is replaced, and its server's name is looked up again: by default 40,000.
   * Each connection gets 75% to 100% of it. Requests under way are never cut.
   */
  maxConnectionAge?: number | undefined;
  /** @internal A further check of a chain that has been verified, in DER from the leaf to the root. */
  acceptsChain?: Destination['acceptsChain'];
  /** @internal */
  timing?: Partial<Timing>;
}

const OPTIONS = ['ca', 'addresses', 'maxConnectionAge', 'acceptsChain', 'timing'] as const;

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

/**
 * The transport of a relay or client on Node. It pools connections, spreads them over a name's addresses, and follows
 * a name that moves. It always verifies certificates, and adds no header of its own. Idle connections do not keep the
 * process alive.
 */
export class HttpsClient implements Transport {
  /** It obeys `publicOnly`, so a relay that allows `"*"` can use it. */
  readonly guardsAddresses = true;
  readonly #addresses: ReadonlyMap<string, readonly string[]>;
  readonly #acceptsChain: Destination['acceptsChain'];
  readonly #timing: Timing;
  readonly #pools = new Map<string, ConnectionPool>();
  /** Every pool that is not closed, including those that `setCa` has retired. */
  readonly #open = new Set<ConnectionPool>();
  #secureContext: Destination['secureContext'];
  #isClosed = false;

  constructor(options?: HttpsClientOptions) {
    const { ca, addresses, maxConnectionAge, acceptsChain, timing } = readOptions(options, OPTIONS);
    const maxAge = readMilliseconds(maxConnectionAge, 'maxConnectionAge', TIMING.maxAge);
    this.#timing = { ...TIMING, maxAge, ...(timing as HttpsClientOptions['timing']) };
    this.#secureContext = trusting(ca);
    this.#addresses = readAddresses(addresses);
    this.#acceptsChain = acceptsChain as Destination['acceptsChain'];
  }

  /**
   * Rejects with a `TransportError` when no whole response comes. A request that the server refused unprocessed is tried
   * until its time-out. One whose connection fails is sent up to three times, unless it is `atMostOnce`.
   */
  async send(request: TransportRequest): Promise<TransportResponse> {
    const pool = this.#poolFor(request);
    const call = new WholeCall(request, pool.onCallOver);
    pool.add(call);
    return call.response;
  }

  /** Gives the response as soon as its headers have come, even while the request's body is still being sent. */
  async stream(request: StreamingRequest): Promise<StreamingResponse> {
    const pool = this.#poolFor(request);
    const call = new StreamingCall(request, pool.onCallOver);
    pool.add(call);
    return call.response;
  }

  /** Replaces the trusted authorities. Requests under way finish on their connections; later ones get new ones. */
  setCa(ca: Data | undefined): void {
    this.#secureContext = trusting(ca);
    for (const pool of this.#pools.values()) pool.retire();
    this.#pools.clear();
  }

  /** Ends every connection. Requests under way, and later ones, are `aborted`. */
  close(): void {
    this.#isClosed = true;
    for (const pool of this.#open) pool.close();
  }

  #poolFor({ url, signal, publicOnly = false }: StreamingRequest): ConnectionPool {
    if (url.protocol !== 'https:') throw invalidArgument('url must start with https://');
    if (this.#isClosed || signal?.aborted) throw new TransportError('aborted', { cause: signal?.reason });
    // A connection that was made without the guard must not serve a request that needs it.
    const key = publicOnly ? `public ${url.host}` : url.host;
    return this.#pools.get(key) ?? this.#addPool(key, url, publicOnly);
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
    const pool = new ConnectionPool(url.origin, destination, this.#timing, () => {
      this.#open.delete(pool);
      if (this.#pools.get(key) === pool) this.#pools.delete(key);
    });
    this.#pools.set(key, pool);
    this.#open.add(pool);
    return pool;
  }
}
