// The JSON of the admin API, for the listener, the page and `hpkit status`. docs/reference/admin.md describes it.
// Dates are in ISO 8601, and times are in milliseconds.

import type { DiscoveryStatus } from '../../dns-roles/discovery/status.js';

/** The body of every response that is not 200. */
export interface Failure {
  readonly error: string;
  readonly hint?: string | undefined;
  /** The form field that the error is about. */
  readonly field?: string | undefined;
}

export interface Notice {
  readonly level: 'error' | 'warning';
  readonly message: string;
  readonly hint?: string | undefined;
  /** The page that shows more. */
  readonly page?: 'keys' | 'pools' | 'events' | undefined;
}

export interface RoleStatus {
  readonly role: string;
  readonly state: 'healthy' | 'degraded' | 'down' | 'starting' | 'draining';
  readonly addresses: readonly string[];
  readonly summary: string;
  /** Requests or DNS queries answered since the start. */
  readonly answered: number;
}

/** The requests to a server behind this node, since the start. */
export interface Usage {
  readonly answered: number;
  readonly failed: number;
  readonly meanLatency: number | null;
}

export interface UpstreamStatus extends Usage {
  readonly address: string;
  readonly healthy: boolean;
}

/** Where the gateway sends the requests for one authority: a URL, or 'target'. */
export interface OriginStatus extends Usage {
  readonly authority: string;
  readonly url: string;
}

/** Where the relay sends the Oblivious HTTP requests that come to one path. */
export interface RelayRoute {
  readonly path: string;
  readonly gateway: string;
}

export type Counts = Readonly<Record<string, number>>;

/** What was served in some span of time, by all workers together. */
export interface Traffic {
  /** By role, and under 'all' for all roles; then by HTTP status. */
  readonly requests: Readonly<Record<string, Counts>>;
  /** By role, and under 'all'. They are estimated from the histogram's buckets. */
  readonly latency: Readonly<Record<string, { readonly p50: number; readonly p95: number; readonly p99: number }>>;
  /** Discovery's answers, by record type. */
  readonly dnsAnswers: Counts;
  /** The stub's answers, by where they came from. */
  readonly stubAnswers: Counts;
  /** The gateway's sealed responses, by the status inside them. */
  readonly gatewayResponses: Counts;
  /** The errors that the gateway made itself, by their reason. */
  readonly gatewayErrors: Counts;
}

export interface Sample extends Traffic {
  /** When its span ended. */
  readonly at: string;
  readonly duration: number;
}

export interface Status {
  readonly node: string;
  readonly version: string;
  readonly state: 'starting' | 'ready' | 'draining';
  readonly startedAt: string;
  readonly workers: number;
  /** Errors come first. */
  readonly attention: readonly Notice[];
  readonly roles: readonly RoleStatus[];
  readonly upstreams: readonly UpstreamStatus[];
  readonly origins: readonly OriginStatus[];
  readonly routes: readonly RelayRoute[];
  readonly certificate: {
    readonly names: readonly string[];
    readonly issuer: string;
    readonly expiresAt: string;
  } | null;
  /** A name for a trial query: `discovery.probe_name` if that is set, and otherwise 'example.com'. */
  readonly trialName: string;
  /** Since the start. */
  readonly totals: Traffic;
}

export interface Generation {
  readonly generation: number;
  readonly state: 'current' | 'retired' | 'expired' | 'revoked';
  readonly kem: string;
  readonly keyId: string | null;
  readonly publicKey: string;
  readonly creator: string;
  readonly createdAt: string;
  readonly retiresAt: string | null;
  readonly expiresAt: string | null;
}

export interface KeyProfile {
  readonly name: string;
  readonly kem: string;
  readonly kdf: string;
  readonly aead: string;
  readonly rollover: string;
  readonly expiration: string;
  readonly ttl: string;
  /** Whether this node's configuration has it. The store may also hold other nodes' profiles. */
  readonly configured: boolean;
  readonly nextRollover: string | null;
  /** Oldest first. */
  readonly generations: readonly Generation[];
}

export interface Keys {
  /** `null` without a `[keys]` table. */
  readonly store: 'file' | 'database' | null;
  readonly profiles: readonly KeyProfile[];
}

export interface Pools {
  /** `null` without a `[discovery]` table. */
  readonly discovery: DiscoveryStatus | null;
}

export interface LogLine {
  readonly id: number;
  readonly time: string;
  readonly level: 'debug' | 'info' | 'warn' | 'error';
  readonly event: string;
  readonly fields: Readonly<Record<string, unknown>>;
}

export type SettingValue = string | number | boolean | readonly string[];

export type Kind = 'profile' | 'datacenter' | 'pool' | 'member';

/** One thing that the console can edit, with the values that the file gives it. Defaults are not filled in. */
export interface Entry {
  readonly kind: Kind;
  /** For a member, its address. */
  readonly name: string;
  /** For a member, the name of its pool. */
  readonly pool?: string | undefined;
  readonly values: Readonly<Record<string, SettingValue>>;
}

export interface Settings {
  /** Changes whenever the file does. */
  readonly version: string;
  readonly entries: readonly Entry[];
  readonly algorithms: Readonly<Record<'kem' | 'kdf' | 'aead', readonly string[]>>;
}

export interface Change {
  readonly kind: Kind;
  readonly action: 'add' | 'edit' | 'remove' | 'enable' | 'disable';
  /** Which entry; not needed to add one. */
  readonly name?: string | undefined;
  readonly pool?: string | undefined;
  /** `null` removes a key, so that its default applies. */
  readonly values?: Readonly<Record<string, SettingValue | null>> | undefined;
  /** The version of the file that the change was made from. */
  readonly version?: string | undefined;
}

/** Lines that replace others, starting at `line` of the file as it was. */
export interface Hunk {
  readonly line: number;
  readonly removed: readonly string[];
  readonly added: readonly string[];
}

export interface Preview {
  /** Of the file as it was before the change. Absent if the change is for the database alone. */
  readonly version?: string;
  readonly file: string;
  readonly writable: boolean;
  readonly hunks: readonly Hunk[];
  /** Whether the change is written to `discovery.store`. */
  readonly inDatabase: boolean;
  /** Whether there are other nodes, which need the same lines in their files. */
  readonly copyToOtherNodes: boolean;
  readonly warnings: readonly string[];
}

export interface Applied extends Preview {
  /** Keys in the file that a reload cannot apply. */
  readonly restartNeeded: readonly string[];
}

export type Trial = { readonly name: string; readonly type?: string } | { readonly url: string };

/** The same query, sent in at one hop. It passes through that hop and all that lie behind it. */
export interface Hop {
  readonly hop: string;
  readonly address: string;
  readonly outcome: 'ok' | 'failed' | 'skipped';
  /** The round trip. */
  readonly time: number | null;
  /** What this hop adds to the round trip of the hop behind it. */
  readonly ownTime: number | null;
  readonly detail: string;
  /** DNS records, as a zone file has them. */
  readonly records: readonly string[];
}

export interface TrialResult {
  /** From the client's side to the far end. */
  readonly hops: readonly Hop[];
}
