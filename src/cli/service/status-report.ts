// The console's pages as text. Each section is a list of lines.

import type { DiscoveryStatus } from '../../dns-roles/discovery/status.js';
import type { Counts, KeyProfile, LogLine, Status, Usage } from '../../service/admin/api-types.js';
import { moment, table } from '../terminal.js';

type Rows = (string | number)[][];

/** Nothing, if there are no rows. */
const tableOf = (headings: string[], rows: Rows): string[] => (rows.length > 0 ? table([headings, ...rows]) : []);

const milliseconds = (time: number | null | undefined): string =>
  typeof time === 'number' ? `${time.toFixed(1)} ms` : '-';

const countsOf = (counts: Counts = {}): string =>
  Object.entries(counts)
    .map(([label, count]) => `${label}: ${count}`)
    .join(', ') || '-';

const usageCells = ({ answered, failed, meanLatency }: Usage) => [answered, failed, milliseconds(meanLatency)];

export function overviewLines(status: Status): string[][] {
  const {
    node,
    version,
    state,
    startedAt,
    workers,
    attention,
    roles,
    upstreams,
    origins,
    routes,
    certificate,
    totals,
  } = status;
  const answers: Record<string, Counts> = {
    ...totals.requests,
    discovery: totals.dnsAnswers,
    stub: totals.stubAnswers,
  };
  return [
    [`${node}: ${state}; hpkit ${version}, started ${moment(startedAt)}${workers > 1 ? `, ${workers} workers` : ''}`],
    attention.length === 0
      ? ['Nothing needs attention.']
      : attention.flatMap(({ level, message, hint }) => [`${level}: ${message}`, ...(hint ? [`  ${hint}`] : [])]),
    tableOf(
      ['ROLE', 'STATE', 'ADDRESS', 'SUMMARY', 'P95', 'ANSWERED'],
      roles.map(({ role, state, addresses, summary }) => [
        role,
        state,
        addresses.join(' '),
        summary,
        milliseconds(totals.latency[role]?.p95),
        countsOf(answers[role]),
      ]),
    ),
    tableOf(
      ['UPSTREAM', 'STATE', 'ANSWERED', 'FAILED', 'MEAN'],
      upstreams.map((each) => [each.address, each.healthy ? 'healthy' : 'down', ...usageCells(each)]),
    ),
    tableOf(
      ['ORIGIN', 'URL', 'ANSWERED', 'FAILED', 'MEAN'],
      origins.map((each) => [each.authority, each.url, ...usageCells(each)]),
    ),
    Object.keys(totals.gatewayErrors).length > 0 ? [`gateway errors: ${countsOf(totals.gatewayErrors)}`] : [],
    tableOf(
      ['RELAY PATH', 'GATEWAY'],
      routes.map(({ path, gateway }) => [path, gateway]),
    ),
    certificate
      ? [`certificate for ${certificate.names.join(', ')}: valid until ${moment(certificate.expiresAt)}`]
      : [],
  ];
}

export const keyLines = ({ name, kem, kdf, aead, nextRollover, generations }: KeyProfile): string[] => [
  `profile ${name}: ${kem}, ${kdf}, ${aead}; next rollover ${moment(nextRollover)}`,
  ...tableOf(
    ['GENERATION', 'STATE', 'KEY ID', 'CREATED', 'EXPIRES', 'CREATOR'],
    generations.map((each) => [
      each.generation,
      each.state,
      each.keyId?.slice(0, 8) ?? '-',
      moment(each.createdAt),
      moment(each.expiresAt),
      each.creator,
    ]),
  ),
];

function memberRows({ members, probed }: DiscoveryStatus['names'][number]): Rows {
  return members.map(({ address, datacenter, weight, enabled, health, listed, verdicts }) => [
    address,
    !enabled ? 'disabled' : probed ? health : 'not probed',
    listed ? 'yes' : 'no',
    datacenter ?? '-',
    weight,
    verdicts
      .map(
        ({ node, healthy, reason, counted }) =>
          `${node}: ${healthy ? 'healthy' : (reason ?? 'unhealthy')}${counted ? '' : ' (not counted)'}`,
      )
      .join('; ') || '-',
  ]);
}

export const poolLines = ({ datacenters, names, probers }: DiscoveryStatus): string[][] => [
  tableOf(
    ['DATA CENTRE', 'STATE', 'HEALTHY', 'PROBERS', 'FALLBACK', 'LOCATION', 'CONTACT', 'DESCRIPTION'],
    datacenters.map((each) => [
      each.name,
      each.availability,
      `${each.healthyMembers} of ${each.members}`,
      each.prober,
      each.proberFallback,
      ...[each.location, each.contact, each.description].map((text) => text ?? '-'),
    ]),
  ),
  ...names.map((pool) => [
    `pool ${pool.name}: ${pool.method}${pool.enabled ? '' : ', disabled'}`,
    ...tableOf(['MEMBER', 'STATE', 'LISTED', 'DATA CENTRE', 'WEIGHT', 'VERDICTS'], memberRows(pool)),
    ...table(pool.records.map(({ name, ttl, type, text }) => ['', name, ttl, type, text])),
  ]),
  tableOf(
    ['PROBER', 'STATE', 'DATA CENTRE', 'POOLS'],
    probers.map(({ node, alive, datacenter, pools }) => [
      node,
      alive ? 'alive' : 'silent',
      datacenter ?? '-',
      pools.join(' ') || '-',
    ]),
  ),
];

export function eventLines(events: readonly LogLine[]): string[] {
  const pairs = (fields: object): string[] =>
    Object.entries(fields).map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  const rows = events.map(({ time, level, event, fields }) => [moment(time), level, event, pairs(fields).join(' ')]);
  return rows.length > 0 ? tableOf(['TIME', 'LEVEL', 'EVENT', 'FIELDS'], rows) : ['No events at this level.'];
}
