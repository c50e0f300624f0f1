// Whatever needs attention. Each problem may also count against the state of a role.

import type { X509Certificate } from 'node:crypto';
import type { DiscoveryStatus } from '../../../dns-roles/discovery/status.js';
import { certificateOf } from '../../config/common.js';
import type { ServiceNode } from '../../node.js';
import { rolesIn } from '../../roles/index.js';
import type { Snapshot } from '../../telemetry/metrics.js';
import type { Notice, Sample } from '../api-types.js';
import { discoveryStatus } from './discovery.js';
import { readingsOf, sumOf } from './traffic.js';

export interface Problem extends Notice {
  readonly roles?: readonly string[];
  /** Whether those roles cannot do their work at all. */
  readonly isOutage?: boolean;
}

const DAY = 86_400_000;
/** A rollover takes a few seconds, and one failed attempt is no reason for alarm. */
const ROLLOVER_SLACK = 60_000;
const FAILING_SHARE = 0.05;

function* ofNode(node: ServiceNode, snapshot: Snapshot): Iterable<Problem> {
  const { lastReload, config } = node;
  const { error, hint = 'the old settings are still in use', waiting } = lastReload;
  if (error) yield { level: 'error', message: `the last reload failed: ${error}`, hint, page: 'events' };
  if (waiting.length > 0) yield { level: 'warning', message: `a restart is needed to apply ${waiting.join(', ')}` };

  const serving = sumOf(readingsOf(snapshot, 'hpkit_workers'));
  if (config.workers === 1 || serving >= config.workers || node.whyNotReady() === 'starting') return;
  const roles = rolesIn(config).flatMap(({ role }) => (role.kind === 'http' ? role.name : []));
  const message = `only ${serving} of ${config.workers} workers are serving`;
  yield { level: 'error', message, page: 'events', roles, isOutage: serving === 0 };
}

function* ofCertificate({ validFrom, validTo }: X509Certificate): Iterable<Problem> {
  const left = Date.parse(validTo) - Date.now();
  // A certificate that lasts only days is renewed later than two weeks before its end.
  if (left > Math.min(14 * DAY, (Date.parse(validTo) - Date.parse(validFrom)) / 4)) return;
  const days = Math.floor(left / DAY);
  const when = left < 0 ? 'has expired' : days < 2 ? 'expires within two days' : `expires in ${days} days`;
  const hint = 'renew the files that [tls] names; the service takes them up by itself';
  yield { level: days < 2 ? 'error' : 'warning', message: `the certificate ${when}`, hint };
}

function* ofKeys({ config }: ServiceNode, snapshot: Snapshot): Iterable<Problem> {
  if (readingsOf(snapshot, 'hpkit_key_store_healthy').some(({ value }) => value === 0)) {
    const roles = rolesIn(config).flatMap(({ role }) => (role.keyProfiles ? role.name : []));
    const hint = 'the keys in memory stay in use, but cannot roll over';
    yield { level: 'error', message: 'the key store cannot be read', hint, page: 'events', roles };
  }
  for (const { name, rollover } of config.keys?.profiles ?? []) {
    const age = 1000 * sumOf(readingsOf(snapshot, 'hpkit_key_age_seconds'), { profile: name });
    const hasFailed = sumOf(readingsOf(snapshot, 'hpkit_key_rollover_failures_total'), { profile: name }) > 0;
    if (!hasFailed || typeof rollover !== 'number' || age < rollover + ROLLOVER_SLACK) continue;
    yield { level: 'error', message: `the rollover of profile ${name} keeps failing`, page: 'events' };
  }
}

function* ofUpstreams(snapshot: Snapshot): Iterable<Problem> {
  const upstreams = readingsOf(snapshot, 'hpkit_upstream_healthy');
  const down = upstreams.filter(({ value }) => value === 0);
  const isOutage = down.length === upstreams.length;
  for (const { labels } of down) {
    const hint = isOutage ? 'no upstream is left, so queries get SERVFAIL' : 'the other upstreams take its queries';
    yield {
      level: isOutage ? 'error' : 'warning',
      message: `upstream ${labels.upstream} is down`,
      hint,
      roles: ['target'],
      isOutage,
    };
  }
}

function* ofDiscovery({ store, names, probers }: DiscoveryStatus): Iterable<Problem> {
  const common = { page: 'pools', roles: ['discovery'] } as const;
  if (store && !store.connected) {
    const hint = 'until it is back, this node goes by its own probes';
    yield { ...common, level: 'error', message: `the database ${store.name} cannot be reached`, hint };
  }
  for (const { node } of probers.filter(({ alive }) => !alive && store?.connected)) {
    yield { level: 'warning', message: `prober ${node} is silent`, page: 'pools' };
  }
  for (const { name, members } of names.filter(({ enabled }) => enabled)) {
    const enabled = members.filter((member) => member.enabled);
    const down = enabled.filter(({ health }) => health === 'unhealthy');
    if (down.length > 0 && down.length === enabled.length) {
      const hint = 'all of them stay in the answers, in case the probes are at fault';
      yield { ...common, level: 'error', message: `no member of ${name} is healthy`, hint };
      continue;
    }
    for (const { address, verdicts } of down) {
      const hint = verdicts.find(({ healthy, counted }) => counted && !healthy)?.reason;
      yield { ...common, level: 'warning', message: `member ${address} of ${name} is unhealthy`, hint };
    }
  }
}

function outcomesOf(role: string, { requests, stubAnswers, gatewayResponses }: Sample): [string, number][] {
  const outer = Object.entries((role === 'stub' ? stubAnswers : requests[role]) ?? {});
  // A gateway answers 200 to whatever it could decrypt, and the real status is sealed inside.
  return role === 'gateway'
    ? [...outer.filter(([status]) => status !== '200'), ...Object.entries(gatewayResponses)]
    : outer;
}

function* ofTraffic({ config }: ServiceNode, lastMinute: readonly Sample[]): Iterable<Problem> {
  for (const { name } of rolesIn(config).map(({ role }) => role)) {
    const counts = lastMinute.flatMap((sample) => outcomesOf(name, sample));
    const all = counts.reduce((sum, [, count]) => sum + count, 0);
    const failed = counts.reduce((sum, [outcome, count]) => sum + (/^(5|failure)/.test(outcome) ? count : 0), 0);
    if (failed <= FAILING_SHARE * all) continue;
    const message = `the ${name} failed ${failed} of ${all} requests in the last minute`;
    yield { level: 'warning', message, page: 'events', roles: [name] };
  }
}

/** Errors come first. */
export function findProblems(node: ServiceNode, snapshot: Snapshot, lastMinute: readonly Sample[]): Problem[] {
  const certificate = certificateOf(node.config);
  const discovery = discoveryStatus(node);
  // An expired certificate has its own error here.
  const warnings = node.warnings.filter((warning) => !warning.startsWith('tls.cert: it expired'));
  const problems: Problem[] = [
    ...ofNode(node, snapshot),
    ...(certificate ? ofCertificate(certificate) : []),
    ...ofKeys(node, snapshot),
    ...ofUpstreams(snapshot),
    ...(discovery ? ofDiscovery(discovery) : []),
    ...ofTraffic(node, lastMinute),
    ...warnings.map((message) => ({ level: 'warning', message }) as const),
  ];
  return problems.sort((a, b) => Number(b.level === 'error') - Number(a.level === 'error'));
}
