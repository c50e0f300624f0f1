// The state of the node at a glance, for the Overview.

import type { X509Certificate } from 'node:crypto';
import { hostname } from 'node:os';
import { formatEndpoint } from '../../../net/endpoint.js';
import { certificateOf } from '../../config/common.js';
import type { ServiceNode } from '../../node.js';
import { discoveryRole } from '../../roles/discovery.js';
import { gatewayRole } from '../../roles/gateway.js';
import { rolesIn } from '../../roles/index.js';
import { relayRole } from '../../roles/relay.js';
import { tableOf } from '../../roles/role.js';
import type { Snapshot } from '../../telemetry/metrics.js';
import type { Counts, RoleStatus, Status, Usage } from '../api-types.js';
import { VERSION } from '../package-files.js';
import { findProblems, type Problem } from './attention.js';
import { discoveryStatus } from './discovery.js';
import { type Reading, readingsOf, sumOf, type TrafficHistory, takeSnapshot, trafficOf } from './traffic.js';

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

const totalOf = (counts: Counts = {}): number => Object.values(counts).reduce((sum, each) => sum + each, 0);

function usageOf(snapshot: Snapshot, counter: string, histogram: string, labels: Reading['labels']): Usage {
  const requests = readingsOf(snapshot, counter);
  const answered = sumOf(requests, { ...labels, outcome: 'answered' });
  const seconds = sumOf(readingsOf(snapshot, `${histogram}_sum`), labels);
  // A client that hangs up is no failure of the server.
  const failed = sumOf(requests, labels) - answered - sumOf(requests, { ...labels, outcome: 'aborted' });
  return { answered, failed, meanLatency: answered > 0 ? Math.round((1e5 * seconds) / answered) / 100 : null };
}

type Facts = Pick<Status, 'upstreams' | 'origins' | 'routes' | 'totals'>;

const factsOf = ({ config }: ServiceNode, snapshot: Snapshot): Facts => ({
  upstreams: readingsOf(snapshot, 'hpkit_upstream_healthy').map(({ labels, value }) => ({
    address: String(labels.upstream),
    healthy: value === 1,
    ...usageOf(snapshot, 'hpkit_upstream_queries_total', 'hpkit_upstream_duration_seconds', labels),
  })),
  origins: Object.entries(tableOf(config, gatewayRole)?.origins ?? {}).map(([authority, url]) => ({
    authority,
    url,
    ...usageOf(snapshot, 'hpkit_origin_requests_total', 'hpkit_origin_duration_seconds', { origin: authority }),
  })),
  // A gateway's query string may hold the relay's key to it.
  routes: Object.entries(tableOf(config, relayRole)?.gateways ?? {}).map(([path, url]) => ({
    path,
    gateway: url.replace(/\?.*/s, ''),
  })),
  totals: trafficOf(snapshot),
});

function describeCertificate({
  subject,
  subjectAltName = '',
  issuer,
  validTo,
}: X509Certificate): Status['certificate'] {
  const commonName = (name = ''): string => /^CN=(.*)$/m.exec(name)?.[1] ?? name;
  const names = [...subjectAltName.matchAll(/(?:^|, )(?:DNS|IP Address):([^,]+)/g)].map(([, name]) => name as string);
  return {
    names: names.length > 0 ? names : [commonName(subject)],
    issuer: commonName(issuer),
    expiresAt: new Date(validTo).toISOString(),
  };
}

function summaryOf(role: string, node: ServiceNode, { upstreams, origins, routes, totals }: Facts): string {
  switch (role) {
    case 'target':
      return `${upstreams.filter(({ healthy }) => healthy).length} of ${count(upstreams.length, 'upstream')} up`;
    case 'relay': {
      const allow = tableOf(node.config, relayRole)?.allow ?? [];
      const targets = allow.includes('*') ? 'any target' : allow.length > 0 && count(allow.length, 'target');
      return [targets, routes.length > 0 && count(routes.length, 'gateway')].filter(Boolean).join(', ');
    }
    case 'gateway':
      return count(origins.length, 'origin');
    case 'stub':
      return `${Math.round((100 * (totals.stubAnswers.cache ?? 0)) / (totalOf(totals.stubAnswers) || 1))}% from the cache`;
    default: {
      const members = discoveryStatus(node)?.names.flatMap((name) => name.members) ?? [];
      return `${members.filter(({ listed }) => listed).length} of ${count(members.length, 'member')} listed`;
    }
  }
}

function stateOf(role: string, problems: readonly Problem[]): RoleStatus['state'] {
  const own = problems.filter(({ roles }) => roles?.includes(role));
  return own.some(({ isOutage }) => isOutage) ? 'down' : own.length > 0 ? 'degraded' : 'healthy';
}

export async function readStatus(node: ServiceNode, history: TrafficHistory): Promise<Status> {
  const snapshot = await takeSnapshot(node);
  const reason = node.whyNotReady();
  const state = reason === 'starting' || reason === 'draining' ? reason : 'ready';
  const problems = findProblems(node, snapshot, history.since(Date.now() - 60_000));
  const certificate = certificateOf(node.config);
  const facts = factsOf(node, snapshot);
  const probeName = tableOf(node.config, discoveryRole)?.probe_name ?? 'localhost';
  const { requests, dnsAnswers, stubAnswers } = facts.totals;
  const answers: Readonly<Record<string, Counts>> = { ...requests, discovery: dnsAnswers, stub: stubAnswers };

  return {
    node: discoveryStatus(node)?.node ?? hostname(),
    version: VERSION,
    state,
    startedAt: new Date(performance.timeOrigin).toISOString(),
    workers: node.config.workers,
    attention: problems.map(({ level, message, hint, page }) => ({ level, message, hint, page })),
    roles: rolesIn(node.config).map(({ role: { name } }) => ({
      role: name,
      state: state === 'ready' ? stateOf(name, problems) : state,
      addresses: (node.addresses[name] ?? []).map(formatEndpoint),
      summary: summaryOf(name, node, facts),
      answered: totalOf(answers[name]),
    })),
    certificate: certificate ? describeCertificate(certificate) : null,
    trialName: probeName === 'localhost' ? 'example.com' : probeName,
    ...facts,
  };
}
