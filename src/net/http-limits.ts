// What one connection may carry, for the listener and the client alike.

export const MAX_STREAMS = 256;
export const MAX_HEADER_BYTES = 16_384;

/** The most bytes that a stream queues on its connection at once. A longer body goes in pieces. */
export const MAX_WRITE = 72 << 10;

/**
 * Room for `MAX_WRITE` and a full window on every stream. Past its default of 10, Node resets streams that are not to
 * blame. Newer versions also count what paused streams have received, and then hold up every stream of the connection.
 */
export const SESSION_MEGABYTES = 100;

/** HTTP/2 flow control (RFC 9113 §6.9). With its default of 64 KiB for both, a burst takes many round trips. */
export const STREAM_WINDOW = 256 << 10;
export const CONNECTION_WINDOW = 16 << 20;

/** When a connection that is made now has reached its age: at 75% to 100% of it, so that not all end together. */
export const expiryOf = (maxAge: number): number => performance.now() + maxAge * (0.75 + 0.25 * Math.random());
