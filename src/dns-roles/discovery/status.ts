// What a discovery server knows now, as plain data. It holds no secret, and nothing about clients.

import type { Datacenter } from './datacenters.js';
import type { Directory } from './directory.js';
import type { BalancingMethod } from './pool.js';
import type { ServedName } from './served-name.js';
import { datacenterKey, memberKey, nameKey } from './subjects.js';
import { currentRecords } from './zone.js';

export type { DiscoverySubject } from './subjects.js';

/** Whether a name, a data centre or a member is in use, and where it is disabled. */
export interface Enablement {
  /** Both the settings and the store allow it. For a member, they also allow its name and its data centre. */
  readonly enabled: boolean;
  /** The settings disable it. */
  readonly disabledInSettings: boolean;
  /** `setEnabled` has disabled it, on this node or another. */
  readonly disabledInStore: boolean;
}

/** A member of one name's pool. */
export interface PoolMemberStatus extends Enablement {
  /** Its IP address and port. */
  readonly address: string;
  /** Its data centre, if it has one. */
  readonly datacenter: string | undefined;
  /** Its share under the `weighted` method. */
  readonly weight: number;
  /** The probers that it prefers: its own choice, or its data centre's. */
  readonly prober: string;
  /** The probers that decide when none of the preferred ones is alive. */
  readonly proberFallback: string;
  /** It is unknown if the member is disabled or not probed, or if none of its probers is alive. */
  readonly health: 'healthy' | 'unhealthy' | 'unknown';
  /** Whether answers can have it now. */
  readonly listed: boolean;
  /** Whose verdicts gave `health`. It is `own` when there is no store, or the store is down. */
  readonly decidedBy: 'preferred' | 'fallback' | 'own' | 'nobody';
  /** The verdict of each prober that is alive, and whether it counted. */
  readonly verdicts: readonly {
    readonly node: string;
    readonly datacenter: string | undefined;
    readonly healthy: boolean;
    readonly reason: string | undefined;
    readonly counted: boolean;
  }[];
}

/** A name with its pool. */
export interface NameStatus extends Enablement {
  /** The host name. */
  readonly name: string;
  /** How an answer is chosen. */
  readonly method: BalancingMethod;
  /** Whether its members are probed. */
  readonly probed: boolean;
  /** The key profiles that it publishes, if they are limited. */
  readonly profiles: readonly string[] | undefined;
  /** What is answered now, with the keys left out. Under `weighted` it has all the members that take turns. */
  readonly records: readonly {
    readonly name: string;
    readonly type: string;
    readonly ttl: number;
    readonly text: string;
  }[];
  /** In the order of the settings. */
  readonly members: readonly PoolMemberStatus[];
}

/** A data centre, whether it is among `datacenters` or only named by a member. */
export interface DatacenterStatus extends Enablement {
  /** As in the settings. */
  readonly name: string;
  /** As in the settings. */
  readonly description: string | undefined;
  /** As in the settings. */
  readonly location: string | undefined;
  /** As in the settings. */
  readonly contact: string | undefined;
  /** The probers that its members prefer. */
  readonly prober: string;
  /** The probers that decide when none of the preferred ones is alive. */
  readonly proberFallback: string;
  /** From its enabled members: none is unhealthy and some are healthy; some are unhealthy; all are; or none is known. */
  readonly availability: 'available' | 'degraded' | 'unavailable' | 'unknown' | 'disabled';
  /** The number of its members, in all pools. */
  readonly members: number;
  /** How many of them are healthy. */
  readonly healthyMembers: number;
}

/** What `status` of a discovery server gives. */
export interface DiscoveryStatus {
  /** This node's name as a prober. */
  readonly node: string;
  /** The data centre that it probes from. */
  readonly datacenter: string | undefined;
  /** Absent if there is no store. Its `name` has no password. */
  readonly store:
    | { readonly name: string; readonly connected: boolean; readonly error: string | undefined }
    | undefined;
  /** This node, then the others that have used the store in the last day. While it is down, they are not `alive`. */
  readonly probers: readonly {
    readonly node: string;
    readonly datacenter: string | undefined;
    readonly pools: readonly string[];
    readonly alive: boolean;
  }[];
  /** Those of the settings first. */
  readonly datacenters: readonly DatacenterStatus[];
  /** In the order of the settings. */
  readonly names: readonly NameStatus[];
}

function enablementOf(directory: Directory, key: string, settings: { enabled: boolean }): Enablement {
  const disabledInStore = directory.isDisabledInStore(key);
  return { enabled: settings.enabled && !disabledInStore, disabledInSettings: !settings.enabled, disabledInStore };
}

function nameStatus(directory: Directory, served: ServedName): NameStatus {
  const { name, method, probe, profiles, members } = served.settings;
  const listed = new Set([...served.pool.listed(4), ...served.pool.listed(6)]);
  return {
    name,
    ...enablementOf(directory, nameKey(name), served.settings),
    method,
    probed: probe !== undefined,
    profiles,
    records: currentRecords(served),
    members: members.map((member) => {
      const { address, datacenter, weight, prober, proberFallback } = member;
      const { health, decidedBy, votes, counted } = served.decisionOf(member);
      return {
        ...{ address, datacenter, weight, prober, proberFallback, health, decidedBy },
        ...enablementOf(directory, memberKey(name, address), member),
        enabled: directory.isEnabled(served.settings, member),
        listed: listed.has(member),
        verdicts: votes.map((vote) => ({ ...vote, reason: vote.reason, counted: counted.includes(vote) })),
      };
    }),
  };
}

function availabilityOf(members: readonly PoolMemberStatus[]): DatacenterStatus['availability'] {
  const healths = members.filter(({ enabled }) => enabled).map(({ health }) => health);
  if (members.length > 0 && healths.length === 0) return 'disabled';
  if (!healths.includes('unhealthy')) return healths.includes('healthy') ? 'available' : 'unknown';
  return healths.every((health) => health === 'unhealthy') ? 'unavailable' : 'degraded';
}

function datacenterStatus(
  directory: Directory,
  datacenter: Datacenter,
  names: readonly NameStatus[],
): DatacenterStatus {
  const { name, description, location, contact, prober, proberFallback } = datacenter;
  const enablement = enablementOf(directory, datacenterKey(name), datacenter);
  const members = names.flatMap(({ members }) => members).filter((member) => member.datacenter === name);
  return {
    ...{ name, description, location, contact, prober, proberFallback },
    ...enablement,
    availability: enablement.enabled ? availabilityOf(members) : 'disabled',
    members: members.length,
    healthyMembers: members.filter(({ health }) => health === 'healthy').length,
  };
}

/** @internal */
export function statusOf(directory: Directory): DiscoveryStatus {
  const { node, sharing, settings } = directory;
  const { datacenter, datacenters, proberPools } = settings;
  const names = directory.names.map((served) => nameStatus(directory, served));
  const others = sharing?.others.map((other) => ({ ...other, alive: other.alive && sharing.isConnected })) ?? [];
  return {
    node,
    datacenter,
    store: sharing && { name: sharing.storeName, connected: sharing.isConnected, error: sharing.error?.message },
    probers: [{ node, datacenter, alive: true }, ...others].map(({ node, datacenter, alive }) => {
      const pools = [...proberPools].filter(([, nodes]) => nodes.includes(node)).map(([pool]) => pool);
      return { node, datacenter, pools, alive };
    }),
    datacenters: Array.from(datacenters.values(), (each) => datacenterStatus(directory, each, names)),
    names,
  };
}
