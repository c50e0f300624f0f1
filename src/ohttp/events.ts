/** For logs and metrics. No field holds a client's address, or any part of a request. */
export type OhttpEvent =
  | {
      readonly type: 'request';
      readonly role: 'gateway' | 'relay';
      readonly kind: 'ohttp' | 'ohttp-chunked' | 'keys' | 'other';
      /** The status that the relay sees: 200 for every request that was decrypted. */
      readonly status: number;
      /** The status inside the encryption. Only a gateway has it. */
      readonly innerStatus?: number;
      /** The milliseconds until the response began. */
      readonly duration: number;
      /** Why the server made the response itself, such as `replay`, or an error type of RFC 9209. */
      readonly error: string | undefined;
    }
  /** What a key, the handler or the server itself threw. */
  | { readonly type: 'error'; readonly role: 'gateway' | 'relay'; readonly error: unknown };
