// What a discovery server is told. Times are in milliseconds.

import type { BalancingMethod } from './pool.js';

/** Whose probes decide a member's health, when several nodes share a `store`. */
export interface ProberChoice {
  /** 'inside' the member's data centre (the default), 'outside' it, 'any', or the name of one of `proberPools`. */
  readonly prober?: string | undefined;
  /** Who decides when none of those is alive: one of the same, or 'none'. By default 'any'. */
  readonly proberFallback?: string | undefined;
}

/** One address of a target. A target with both IPv4 and IPv6 is two members. It may override its data centre's probers. */
export interface DiscoveryMember extends ProberChoice {
  /** An IP address and a port, which is 443 by default: '192.0.2.1', '[2001:db8::1]:8443'. */
  readonly address: string;
  /** The name of its data centre, which need not be among `datacenters`. */
  readonly datacenter?: string | undefined;
  /** Its share of the answers under the `weighted` method. By default 1. */
  readonly weight?: number | undefined;
  /** With `false` it is neither probed nor listed. */
  readonly enabled?: boolean | undefined;
}

/** A place where members run, and from where nodes probe. */
export interface DiscoveryDatacenter extends ProberChoice {
  /** What members and nodes give as their `datacenter`. */
  readonly name: string;
  /** Text for operators. */
  readonly description?: string | undefined;
  /** Text for operators. */
  readonly location?: string | undefined;
  /** Text for operators. */
  readonly contact?: string | undefined;
  /** With `false` its members are disabled. */
  readonly enabled?: boolean | undefined;
}

/** The settings that one of `names` takes from the top level, unless it has its own. */
export interface DiscoveryDefaults {
  /** By default `round-robin`. Each address family is balanced by itself. */
  readonly method?: BalancingMethod | undefined;
  /** How long an answer may be kept: 30 seconds by default. Bindings get their configs' TTL if that is shorter. */
  readonly ttl?: number | undefined;
  /** The servers that the name is delegated to. With them, NS and SOA are answered too. */
  readonly nameservers?: readonly string[] | undefined;
  /** More parameters for each binding, or replacements, as a zone file has them: 'alpn=h3,h2'. */
  readonly params?: string | undefined;
  /** The profiles of `keys` to publish, best first. By default all. */
  readonly profiles?: readonly string[] | undefined;
  /** Where the members take queries. By default '/dns-query'. */
  readonly path?: string | undefined;
  /** Whether the members serve plain DoH, so that bindings have a `dohpath`. By default true. */
  readonly doh?: boolean | undefined;
  /** Whether the members have an Oblivious HTTP gateway in front of their DoH (RFC 9540). By default false. */
  readonly ohttp?: boolean | undefined;
  /** With `false` the members are not probed, and all that are enabled are listed. */
  readonly probe?: boolean | undefined;
  /** The certificates that members' certificates must lead to, in place of the usual authorities. */
  readonly ca?: string | Uint8Array | undefined;
  /** The name that members' certificates must have. By default the name that they serve. */
  readonly probeHost?: string | undefined;
  /** The name whose address a probe asks for. By default 'localhost', which a resolver answers by itself. */
  readonly probeName?: string | undefined;
  /** From the start of one probe of a member to the start of the next: 5 seconds by default. */
  readonly probeInterval?: number | undefined;
  /** How long a probe may take: 2 seconds by default. */
  readonly probeTimeout?: number | undefined;
}

/** A name with its pool of targets. The server is authoritative for the name and for all names below it. */
export interface DiscoveryName extends DiscoveryDefaults {
  /** The service's host name. */
  readonly name: string;
  /** The targets, in failover order. */
  readonly members: readonly DiscoveryMember[];
  /** Static records, each as a zone file has it: '_acme-challenge CNAME acme.example.'. */
  readonly records?: readonly string[] | undefined;
  /** With `false` its members are disabled. Its static records are still answered. */
  readonly enabled?: boolean | undefined;
}

/** The settings of a node, for all of its names. They can be changed while it runs. */
export interface DiscoveryNodeSettings extends DiscoveryDefaults {
  /** The names to serve, each with a pool of its own. They follow the name at the top level, if there is one. */
  readonly names?: readonly DiscoveryName[] | undefined;
  /** The data centres that have settings of their own. */
  readonly datacenters?: readonly DiscoveryDatacenter[] | undefined;
  /** The members of these data centres are disabled. */
  readonly disabledDatacenters?: readonly string[] | undefined;
  /** The data centre that this node probes from. */
  readonly datacenter?: string | undefined;
  /** Named groups of nodes, for `prober` and `proberFallback`: `{ edge: ['ns1', 'ns2'] }`. */
  readonly proberPools?: Readonly<Record<string, readonly string[]>> | undefined;
}

/** The settings of a node with one name at the top level, which is all that most nodes need. */
export interface DiscoverySettings extends DiscoveryNodeSettings, DiscoveryName {}
