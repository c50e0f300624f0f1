// Discovery's log events and metrics.

import { reasonOf } from '../../base/node/errors.js';
import type { DiscoveryEvent } from '../../dns-roles/discovery/events.js';
import type { DiscoveryStatus, NameStatus, PoolMemberStatus } from '../../dns-roles/discovery/status.js';
import type { Observer } from '../telemetry/observer.js';

const EVENTS = {
  'member.up': 'info',
  'member.down': 'warn',
  'member.unknown': 'warn',
  'prober.up': 'info',
  'prober.down': 'warn',
  'discovery.store_failed': 'error',
  'discovery.store_recovered': 'info',
  'discovery.node_conflict': 'error',
} as const;

export function observeEvents({ metrics: { counter }, log: commonLog }: Observer): (event: DiscoveryEvent) => void {
  const log = commonLog.of(EVENTS);
  const results = counter('hpkit_dns_answers_total', "Discovery's answers, by result.", 'type', 'result');
  const answers = counter(
    'hpkit_discovery_answers_total',
    "Discovery's answers, by the member chosen.",
    'name',
    'type',
    'member',
  );
  const probes = counter('hpkit_probes_total', 'Health probes.', 'member', 'outcome');
  return (event) => {
    switch (event.type) {
      case 'dns-answer':
        return results.inc({ type: event.recordType, result: event.result });
      case 'name-answer':
        return answers.inc({ name: event.name, type: event.recordType, member: event.member ?? '' });
      case 'probe':
        return probes.inc({ member: event.member, outcome: event.error ? 'failed' : 'ok' });
      case 'member-health': {
        const { name, member, healthy, error } = event;
        return log.write(healthy ? 'member.up' : 'member.down', { name, member, error: error && reasonOf(error) });
      }
      case 'member-unknown':
        return log.write('member.unknown', { name: event.name, member: event.member });
      case 'prober-health':
        return log.write(event.alive ? 'prober.up' : 'prober.down', { node: event.node });
      case 'store-failed':
        return log.write('discovery.store_failed', { error: reasonOf(event.error) });
      case 'store-recovered':
        return log.write('discovery.store_recovered');
      case 'node-conflict':
        return log.write('discovery.node_conflict', {
          node: event.node,
          hint: 'give each node its own discovery.node',
        });
    }
  };
}

export function observeStatus({ metrics: { gauge } }: Observer, status: () => DiscoveryStatus): void {
  /** One row for each address, although several names may have it. It counts if `isTrue` holds in any of them. */
  function byAddress(
    names: readonly NameStatus[],
    isTrue: (member: PoolMemberStatus) => boolean,
  ): [number, string, string][] {
    const rows = new Map<string, [number, string, string]>();
    for (const member of names.flatMap(({ members }) => members)) {
      const { address, datacenter = '' } = member;
      if (!rows.get(address)?.[0]) rows.set(address, [Number(isTrue(member)), address, datacenter]);
    }
    return [...rows.values()];
  }
  const healthy = gauge('min', 'hpkit_member_healthy', '1 while its probers find it healthy.', 'member', 'datacenter');
  const enabled = gauge('min', 'hpkit_member_enabled', '0 if it is disabled.', 'member', 'datacenter');
  const listed = gauge('min', 'hpkit_member_listed', "1 while a name's answers can have it.", 'name', 'member');
  const available = gauge('min', 'hpkit_datacenter_available', '1 while it has a healthy member.', 'datacenter');
  const alive = gauge('min', 'hpkit_prober_alive', '1 while its verdicts count.', 'node');
  const store = gauge('min', 'hpkit_discovery_store_healthy', '0 while discovery.store cannot be used.');

  // An unprobed pool has no rows here, or an alert on enabled members that are not healthy would never end.
  healthy(() =>
    byAddress(
      status().names.filter(({ probed }) => probed),
      ({ health }) => health === 'healthy',
    ),
  );
  enabled(() => byAddress(status().names, (member) => member.enabled));
  listed(() =>
    status().names.flatMap(({ name, members }) =>
      members.map((each) => [Number(each.listed), name, each.address] as const),
    ),
  );
  available(() =>
    status()
      .datacenters.filter(({ availability }) => availability !== 'unknown')
      .map(({ name, healthyMembers }) => [Number(healthyMembers > 0), name]),
  );
  alive(() => status().probers.map((prober) => [Number(prober.alive), prober.node]));
  if (status().store) store(() => [[Number(status().store?.connected)]]);
}
