// One connection of a pool: its load, its age, and when it closes.

import { expiryOf } from '../http-limits.js';
import type { Call } from './call.js';
import type { Channel, ChannelOptions } from './channel.js';
import type { Dialled } from './dialer.js';
import { Http1Channel } from './http1-channel.js';
import { Http2Channel } from './http2-channel.js';

const IDLE_TIMEOUT = 60_000;

/** In milliseconds. Tests replace them, so that they need not race the clock. */
export const TIMING = {
  /** For this long after losing a connection, a server that takes no new one is thought to be restarting. */
  restartWindow: 2000,
  /** Below the least age that our listener gives by default, so that the client replaces a connection in good time. */
  maxAge: 40_000,
  /** How long a server may owe a reply and send nothing at all. */
  silence: 2000,
};

export type Timing = typeof TIMING;

export class Connection {
  readonly channel: Channel;
  readonly address: string;
  readonly calls = new Set<Call>();
  readonly #expiresAt: number;
  readonly #idleTimer: NodeJS.Timeout;
  #idleSince = performance.now();
  #isRetired = false;

  constructor({ socket, address, handshakeTime }: Dialled, timing: Timing, options: Omit<ChannelOptions, 'silence'>) {
    // On a slow link, a reply that is only far away must not pass for silence.
    const all = { ...options, silence: Math.max(timing.silence, 2 * handshakeTime) };
    this.channel = socket.alpnProtocol === 'h2' ? new Http2Channel(socket, all) : new Http1Channel(socket, all);
    this.address = address;
    this.#expiresAt = expiryOf(timing.maxAge);
    this.#idleTimer = setTimeout(() => this.calls.size === 0 && this.retire(), IDLE_TIMEOUT).unref();
    socket.once('close', () => clearTimeout(this.#idleTimer));
  }

  get isUsable(): boolean {
    return !this.#isRetired && this.channel.isOpen;
  }

  get hasRoom(): boolean {
    return this.calls.size < this.channel.capacity && this.isUsable;
  }

  get isOld(): boolean {
    return performance.now() > this.#expiresAt;
  }

  /** The milliseconds for which it has had no request. */
  get idleTime(): number {
    return this.calls.size > 0 ? 0 : performance.now() - this.#idleSince;
  }

  release(call: Call): void {
    this.calls.delete(call);
    if (this.calls.size > 0) return;
    this.#idleSince = performance.now();
    this.#idleTimer.refresh();
    if (!this.isUsable) this.channel.destroy();
  }

  /** It takes no further request, and closes when those that it has are over. */
  retire(): void {
    this.#isRetired = true;
    if (this.calls.size === 0) this.channel.destroy();
  }
}
