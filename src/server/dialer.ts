// From a host name to a verified TLS connection, by way of addresses that have been judged.

import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import {
  checkServerIdentity,
  connect,
  type DetailedPeerCertificate,
  type SecureContext,
  type TLSSocket,
} from 'node:tls';
import { TransportError, type TransportErrorCode } from '../odoh/transport.js';
import { isPublicAddress } from './public-address.js';

const CONNECT_TIMEOUT = 10_000;
/** RFC 8305 §5: how long one address has to itself before the next is tried beside it. */
const ATTEMPT_DELAY = 250;
const MAX_ADDRESSES = 8;
/** A look-up cannot be cancelled, so those of slow names would pile up. */
const MAX_LOOKUPS = 256;

export interface Destination {
  /** Without brackets. */
  readonly hostname: string;
  readonly port: number;
  readonly pinnedAddresses: readonly string[] | undefined;
  readonly publicOnly: boolean;
  readonly secureContext: SecureContext;
  readonly acceptsChain: ((hostname: string, chain: Uint8Array[]) => boolean) | undefined;
}

let lookups = 0;

async function addressesOf({ hostname, pinnedAddresses }: Destination): Promise<readonly string[]> {
  if (pinnedAddresses) return pinnedAddresses;
  if (isIP(hostname)) return [hostname];
  if (lookups >= MAX_LOOKUPS) throw new TransportError('connection_limit_reached');
  lookups++;
  try {
    const found = await lookup(hostname, { all: true });
    const first = found.filter(({ family }) => family === found[0]?.family);
    const others = found.filter((each) => !first.includes(each));
    // RFC 8305 §4: the families take turns, since one of them may not work here at all.
    return [...first.flatMap((each) => [each, ...others.splice(0, 1)]), ...others].map(({ address }) => address);
  } catch (cause) {
    throw new TransportError('dns_error', { cause });
  } finally {
    lookups--;
  }
}

const SYSTEM_ERRORS: Readonly<Record<string, TransportErrorCode>> = {
  ECONNREFUSED: 'connection_refused',
  ECONNRESET: 'connection_terminated',
  EPIPE: 'connection_terminated',
  ETIMEDOUT: 'connection_timeout',
  EHOSTUNREACH: 'destination_ip_unroutable',
  ENETUNREACH: 'destination_ip_unroutable',
};

function failureOf(cause: NodeJS.ErrnoException, socket: TLSSocket): TransportError {
  if (socket.authorizationError) return new TransportError('tls_certificate_error', { cause });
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
    secureContext,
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
function race(addresses: readonly string[], destination: Destination, signal: AbortSignal): Promise<TLSSocket> {
  return new Promise((resolve, reject) => {
    const untried = addresses.slice(0, MAX_ADDRESSES);
    const attempts = new Set<TLSSocket>();
    let failure: TransportError | undefined;
    let delay: NodeJS.Timeout | undefined;
    const settle = (outcome: TLSSocket | TransportError): void => {
      clearTimeout(delay);
      clearTimeout(deadline);
      signal.removeEventListener('abort', abort);
      for (const socket of attempts) if (socket !== outcome) socket.destroy();
      attempts.clear();
      if (outcome instanceof TransportError) reject(outcome);
      else resolve(outcome);
    };
    const abort = (): void => settle(new TransportError('aborted'));
    const deadline = setTimeout(() => settle(new TransportError('connection_timeout')), CONNECT_TIMEOUT).unref();
    const tryNext = (): void => {
      clearTimeout(delay);
      const address = untried.shift();
      if (address === undefined) return;
      const socket = connectTo(address, destination).unref();
      attempts.add(socket);
      delay = setTimeout(tryNext, ATTEMPT_DELAY).unref();
      socket.once('secureConnect', () => settle(socket));
      socket.on('error', (error) => {
        if (!attempts.delete(socket)) return;
        // A bad certificate at one address says more than a refusal at another.
        if (!failure?.code.startsWith('tls_')) failure = failureOf(error, socket);
        if (attempts.size + untried.length === 0) settle(failure as TransportError);
        else tryNext();
      });
    };
    signal.addEventListener('abort', abort);
    if (signal.aborted) abort();
    else tryNext();
  });
}

/** Rejects with a `TransportError`. Neither the attempts nor the socket keep the process alive. */
export async function dial(destination: Destination, signal: AbortSignal): Promise<TLSSocket> {
  const found = await addressesOf(destination);
  const addresses = destination.publicOnly ? found.filter(isPublicAddress) : found;
  if (addresses.length === 0) throw new TransportError('destination_ip_prohibited');
  return race(addresses, destination, signal);
}
