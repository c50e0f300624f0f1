// What one connection may carry, for the listener and the client alike.

export const MAX_STREAMS = 256;
export const MAX_HEADER_BYTES = 16_384;

/** Room for the longest message on every stream. Past its default of 10, Node resets streams that are not to blame. */
export const SESSION_MEGABYTES = 24;
