// From a host name to a verified TLS connection, by way of addresses that have been judged.

import { isIP, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  checkServerIdentity,
  connect,
  type DetailedPeerCertificate,
  type SecureContext,
  type TLSSocket,
} from 'node:tls';
import { TransportError, type TransportErrorCode } from '../../http/transport.js';
import { inOrderToTry, lookUp } from './addresses.js';
import { isPublicAddress } from './public-address.js';

const CONNECT_TIMEOUT = 10_000;
/** RFC 8305 §5: how long one address has to itself before the next is tried beside it. */
const ATTEMPT_DELAY = 250;
/** How long handshakes may stay silent before one more is started, which may take another path or reach another node. */
const SILENCE = 2000;
/** How long a look-up is waited for when the name's earlier addresses are known. */
const LOOKUP_WAIT = 500;
const MAX_ADDRESSES = 8;

export interface Destination {
  /** Without brackets. */
  readonly hostname: string;
  readonly port: number;
  readonly pinnedAddresses: readonly string[] | undefined;
  readonly publicOnly: boolean;
  readonly secureContext: () => SecureContext;
  readonly acceptsChain: ((hostname: string, chain: Uint8Array[]) => boolean) | undefined;
}

export interface Dialled {
  readonly socket: TLSSocket;
  readonly address: string;
  /** How many addresses the server has in that address's family. */
  readonly alternatives: number;
  /** In milliseconds. */
  readonly handshakeTime: number;
}

const SYSTEM_ERRORS: Readonly<Record<string, TransportErrorCode>> = {
  ECONNREFUSED: 'connection_refused',
  ECONNRESET: 'connection_terminated',
  EPIPE: 'connection_terminated',
  ETIMEDOUT: 'connection_timeout',
  EHOSTUNREACH: 'destination_ip_unroutable',
  ENETUNREACH: 'destination_ip_unroutable',
  EMFILE: 'proxy_internal_error',
  ENFILE: 'proxy_internal_error',
};

/** Why a connection, with or without TLS, could not be made. */
export function connectFailure(cause: NodeJS.ErrnoException, socket: Socket): TransportError {
  if ((socket as TLSSocket).authorizationError) return new TransportError('tls_certificate_error', { cause });
  const code = cause.code ?? '';
  const isTls = code.startsWith('ERR_SSL_') || code === 'EPROTO';
  return new TransportError(SYSTEM_ERRORS[code] ?? (isTls ? 'tls_protocol_error' : 'destination_unavailable'), {
    cause,
  });
}

function chainOf(leaf: DetailedPeerCertificate): Uint8Array[] {
  const chain = new Set<DetailedPeerCertificate>();
  // A root is its own issuer.
  for (let link = leaf; link && !chain.has(link); link = link.issuerCertificate) chain.add(link);
  return [...chain].map(({ raw }) => raw);
}

/** To an address and never to a name, so that no second look-up can lead somewhere else. */
function connectTo(address: string, { hostname, port, secureContext, acceptsChain }: Destination): TLSSocket {
  return connect({
    host: address,
    port,
    ...(isIP(hostname) ? {} : { servername: hostname }),
    secureContext: secureContext(),
    ALPNProtocols: ['h2', 'http/1.1'],
    // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
    rejectUnauthorized: true,
    checkServerIdentity: (_, certificate) =>
      checkServerIdentity(hostname, certificate) ??
      (acceptsChain?.(hostname, chainOf(certificate as DetailedPeerCertificate)) === false
        ? new Error('the chain has no certificate that is pinned')
        : undefined),
  }).setNoDelay(true);
}

/** The first handshake to finish wins. */
function race(addresses: readonly string[], destination: Destination, signal: AbortSignal): Promise<Dialled> {
  return new Promise((resolve, reject) => {
    const untried = addresses.slice(0, MAX_ADDRESSES);
    const attempts = new Set<TLSSocket>();
    let started = 0;
    let failure: TransportError | undefined;
    let delay: NodeJS.Timeout | undefined;
    const settle = (outcome: Dialled | TransportError): void => {
      clearTimeout(delay);
      clearTimeout(deadline);
      signal.removeEventListener('abort', abort);
      for (const socket of attempts) if (socket !== (outcome as Dialled).socket) socket.destroy();
      attempts.clear();
      if (outcome instanceof TransportError) reject(outcome);
      else resolve(outcome);
    };
    const abort = (): void => settle(new TransportError('aborted'));
    const deadline = setTimeout(() => settle(new TransportError('connection_timeout')), CONNECT_TIMEOUT).unref();
    const tryNext = (): void => {
      clearTimeout(delay);
      const address = untried.shift() ?? (addresses[started % addresses.length] as string);
      started++;
      const socket = connectTo(address, destination).unref();
      attempts.add(socket);
      delay = setTimeout(tryNext, untried.length > 0 ? ATTEMPT_DELAY : SILENCE).unref();
      const startedAt = performance.now();
      socket.once('secureConnect', () => {
        const alternatives = addresses.filter((each) => isIP(each) === isIP(address)).length;
        settle({ socket, address, alternatives, handshakeTime: performance.now() - startedAt });
      });
      socket.on('error', (error) => {
        if (!attempts.delete(socket)) return;
        // A bad certificate at one address says more than a refusal at another.
        if (!failure?.code.startsWith('tls_')) failure = connectFailure(error, socket);
        if (attempts.size + untried.length === 0) settle(failure as TransportError);
        else if (untried.length > 0) tryNext();
      });
    };
    signal.addEventListener('abort', abort);
    if (signal.aborted) abort();
    else tryNext();
  });
}

export class Dialer {
  readonly #destination: Destination;
  readonly #signal: AbortSignal;
  #lastFound: readonly string[] | undefined;
  #pendingLookUp: Promise<readonly string[]> | undefined;

  constructor(destination: Destination, signal: AbortSignal) {
    this.#destination = destination;
    this.#signal = signal;
  }

  /**
   * Looks the name up anew, and prefers an address that is not in `inUse`. Rejects with a `TransportError`. Neither the
   * attempts nor the socket keep the process alive.
   */
  async dial(inUse: readonly string[]): Promise<Dialled> {
    const found = this.#destination.pinnedAddresses ?? (await this.#lookUp());
    const addresses = this.#destination.publicOnly ? found.filter(isPublicAddress) : found;
    if (addresses.length === 0) throw new TransportError('destination_ip_prohibited');
    return race(inOrderToTry(addresses, inUse), this.#destination, this.#signal);
  }

  /**
   * Connections are replaced every minute, and that must not turn an outage of DNS into one of ours. So if a look-up
   * fails or hangs, the last addresses are used, and a late result is kept for the next time.
   */
  async #lookUp(): Promise<readonly string[]> {
    const lastFound = this.#lastFound;
    this.#pendingLookUp ??= lookUp(this.#destination.hostname)
      .then((found) => (this.#lastFound = found))
      .finally(() => {
        this.#pendingLookUp = undefined;
      });
    if (!lastFound) return this.#pendingLookUp;
    return Promise.race([this.#pendingLookUp.catch(() => lastFound), sleep(LOOKUP_WAIT, lastFound, { ref: false })]);
  }
}
