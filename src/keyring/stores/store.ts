/** One text that many processes read and replace. It knows nothing of keys. Its failures are `STORE_UNAVAILABLE`. */
export interface Store {
  /** For messages: it holds no password. */
  readonly name: string;
  /** Whether other machines may use it, each with its own copy of the master key file. */
  readonly isShared: boolean;
  /** The text, if there is one, and the date by the store's clock, which is the same for all nodes. Changes nothing. */
  read(): Promise<{ text: string | undefined; now: number }>;
  /** Durably replaces `expected`, or returns `false` and changes nothing. Of rival writers, at most one succeeds. */
  replace(expected: string | undefined, text: string): Promise<boolean>;
  /** Rejects if this process has no right to make the store. Changes nothing. */
  checkCreatable(): Promise<void>;
  close(): Promise<void>;
}
