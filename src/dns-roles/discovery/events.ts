import type { ListenerEvent } from '../../net/listener.js';

/**
 * Something for logs and metrics. No field holds text that a client chose: `name` is always one of the names in the
 * settings. Times are in milliseconds.
 */
export type DiscoveryEvent =
  /** `recordType` is a mnemonic such as 'A' or 'SVCB', or 'other'; `result` is an rcode's name, or 'NODATA'. */
  | { readonly type: 'dns-answer'; readonly recordType: string; readonly result: string }
  /** Follows each `dns-answer` that is not a refusal. `member` is the first that the answer lists, if it lists any. */
  | {
      readonly type: 'name-answer';
      readonly name: string;
      readonly recordType: string;
      readonly member: string | undefined;
    }
  /** A probe by this node has ended, with an `error` if it failed. */
  | {
      readonly type: 'probe';
      readonly name: string;
      readonly member: string;
      readonly duration: number;
      readonly error?: Error | undefined;
    }
  /** A member's health is known for the first time, or has changed. */
  | {
      readonly type: 'member-health';
      readonly name: string;
      readonly member: string;
      readonly healthy: boolean;
      readonly error?: Error | undefined;
    }
  /** None of the probers that a member has chosen is alive. The member stays in the answers. */
  | { readonly type: 'member-unknown'; readonly name: string; readonly member: string }
  /** Another node's verdicts have begun to count, or have expired. */
  | { readonly type: 'prober-health'; readonly node: string; readonly alive: boolean }
  /** The store cannot be used. Until `store-recovered`, the node goes by its own probes. */
  | { readonly type: 'store-failed'; readonly error: Error }
  | { readonly type: 'store-recovered' }
  /** Another running node has this node's name, so that each overwrites the other's verdicts. */
  | { readonly type: 'node-conflict'; readonly node: string }
  | ListenerEvent;
