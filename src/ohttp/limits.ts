// The limits that the client, the relay and the gateway have in common.

import { readInteger } from '../base/arguments.js';

/** The limits on the size of messages, in each direction. Give all three roles the same ones. */
export interface MessageLimits {
  /** The most bytes in a whole message, once it is sealed: by default 8 MiB, and at most 1 GiB. */
  maxMessageLength?: number | undefined;
  /** The most bytes in a chunked message, once it is sealed: by default 16 GiB. */
  maxStreamLength?: number | undefined;
}

export const LIMIT_OPTIONS = ['maxMessageLength', 'maxStreamLength'] as const;

export interface Limits {
  readonly maxMessageLength: number;
  readonly maxStreamLength: number;
}

export function readLimits(options: { maxMessageLength?: unknown; maxStreamLength?: unknown }): Limits {
  const { maxMessageLength = 8 * 2 ** 20, maxStreamLength = 16 * 2 ** 30 } = options;
  return {
    maxMessageLength: readInteger(maxMessageLength, 'maxMessageLength', 1024, 2 ** 30),
    maxStreamLength: readInteger(maxStreamLength, 'maxStreamLength', 1024, Number.MAX_SAFE_INTEGER),
  };
}

/** In milliseconds. Each role waits longer than the next, so that the one nearest to a silent server reports it. */
export const DEFAULT_TIMEOUTS = { gateway: 60_000, relay: 65_000, client: 70_000 } as const;
