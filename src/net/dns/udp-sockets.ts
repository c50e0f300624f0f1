// The UDP sockets of a DNS listener. A client drops a response that comes from another address than the one it asked,
// and Node cannot choose the source of a datagram. So in place of a wildcard, each of the machine's addresses is bound.

import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import os from 'node:os';
import { codeOf, reasonOf } from '../../base/node/errors.js';
import type { Endpoint } from '../endpoint.js';

const RESCAN_INTERVAL = 2000;

export const isWildcard = (host: string): boolean => /^[0:.]+$/.test(host);

/** What a wildcard stands for. `::` includes the IPv4 addresses, as it does for TCP. */
function addressesUnder(wildcard: string): string[] {
  return Object.entries(os.networkInterfaces()).flatMap(([name, addresses = []]) =>
    addresses
      .filter(({ family }) => family === 'IPv4' || isIPv6(wildcard))
      .map(({ address, scopeid }) => (scopeid ? `${address}%${name}` : address)),
  );
}

/** @internal */
export class UdpSockets {
  readonly #serve: (socket: Socket) => void;
  readonly #onError: (error: unknown) => void;
  /** By address. */
  readonly #sockets = new Map<string, Socket>();
  #timer: NodeJS.Timeout | undefined;
  #rescanning: Promise<void> | undefined;

  constructor(serve: (socket: Socket) => void, onError: (error: unknown) => void) {
    this.#serve = serve;
    this.#onError = onError;
  }

  /** Rejects if the port cannot be had. A wildcard then follows the machine's addresses as they come and go. */
  async open({ host, port }: Endpoint): Promise<void> {
    if (!isWildcard(host)) return this.#bind(host, port);
    let addresses: string[];
    try {
      addresses = addressesUnder(host);
    } catch (cause) {
      // As in a sandbox that forbids AF_NETLINK.
      const reason = `the machine's addresses cannot be listed (${reasonOf(cause)})`;
      this.#onError(new Error(`${reason}, so UDP responses may leave from the wrong address`, { cause }));
      return this.#bind(host, port);
    }
    await this.#bindOnly(addresses, port);
    const rescan = async (): Promise<void> => this.#bindOnly(addressesUnder(host), port);
    this.#timer = setInterval(() => {
      this.#rescanning ??= rescan()
        .catch(this.#onError)
        .finally(() => (this.#rescanning = undefined));
    }, RESCAN_INTERVAL).unref();
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.#rescanning;
    await this.#closeAllBut([]);
  }

  /** Tries every address before it reports a failure. */
  async #bindOnly(addresses: readonly string[], port: number): Promise<void> {
    await this.#closeAllBut(addresses);
    const added = [...new Set(addresses)].filter((address) => !this.#sockets.has(address));
    for (const result of await Promise.allSettled(added.map((address) => this.#bind(address, port)))) {
      // A new IPv6 address is listed before it can be bound. The next scan tries it again.
      if (result.status === 'rejected' && codeOf(result.reason) !== 'EADDRNOTAVAIL') throw result.reason;
    }
  }

  async #bind(address: string, port: number): Promise<void> {
    const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
    try {
      await once(socket.bind({ address, port }), 'listening');
    } catch (error) {
      socket.close();
      throw error;
    }
    this.#sockets.set(address, socket);
    this.#serve(socket.on('error', this.#onError));
  }

  async #closeAllBut(kept: readonly string[]): Promise<void> {
    for (const [address, socket] of this.#sockets) {
      if (kept.includes(address)) continue;
      this.#sockets.delete(address);
      await once(socket.close(), 'close');
    }
  }
}
