// Overview: whatever needs attention first, then the roles, the traffic, and what the roles depend on.

import type { Notice, RoleStatus, Status, Usage } from '../../admin/api-types.js';
import { now, type Polled } from '../api.js';
import { Badge, Callout, Card, Facts, Loaded, Page, When } from '../components/basics.js';
import { Icon } from '../components/icon.js';
import { type Column, Table } from '../components/table.js';
import { capitalise, formatDate, formatMilliseconds, formatNumber, formatSpan, plural, sentence } from '../format.js';
import { TrafficCharts } from './traffic.js';

function Attention({ notices }: { notices: readonly Notice[] }) {
  if (notices.length === 0) return <Callout tone="good" title="Nothing needs attention." />;
  return (
    <Card title="Needs attention">
      <ul class="notices">
        {notices.map(({ level, message, hint, page }) => (
          <li key={message} class={level === 'error' ? 'bad' : 'warn'}>
            <Icon name={level === 'error' ? 'bad' : 'warn'} />
            <div>
              <span class="visually-hidden">{level}: </span>
              <strong>{sentence(message)}</strong>
              {hint && <p>{sentence(hint)}</p>}
            </div>
            {page && (
              <a href={`#/${page}`}>
                {capitalise(page)}
                <Icon name="arrow" />
              </a>
            )}
          </li>
        ))}
      </ul>
    </Card>
  );
}

const Role = ({ role: { role, state, addresses, summary, answered } }: { role: RoleStatus }) => (
  <Card title={capitalise(role)} actions={<Badge state={state} />}>
    <div class="role">
      <p class="figure">
        {formatNumber(answered)} <span>answered</span>
      </p>
      <p>{capitalise(summary)}</p>
      <p class="mono muted" title={addresses.join('\n')}>
        {addresses[0]}
        {addresses.length > 1 && ` +${addresses.length - 1}`}
      </p>
    </div>
  </Card>
);

const USAGE_COLUMNS: readonly Column<Usage>[] = [
  { title: 'Answered', kind: 'number', cell: ({ answered }) => formatNumber(answered) },
  { title: 'Failed', kind: 'number', cell: ({ failed }) => formatNumber(failed) },
  {
    title: 'Mean',
    kind: 'number',
    cell: ({ meanLatency }) => (meanLatency === null ? '–' : formatMilliseconds(meanLatency)),
  },
];

const Dependencies = ({ status: { upstreams, origins, routes, certificate, totals } }: { status: Status }) => (
  <div class="columns">
    {upstreams.length > 0 && (
      <Card title="Upstreams" subtitle="The target’s resolvers, in failover order">
        <Table
          label="Upstreams"
          rows={upstreams}
          keyOf={({ address }) => address}
          columns={[
            { title: 'Resolver', cell: ({ address }) => <span class="mono">{address}</span> },
            { title: 'State', cell: ({ healthy }) => <Badge state={healthy ? 'healthy' : 'down'} /> },
            ...USAGE_COLUMNS,
          ]}
        />
      </Card>
    )}
    {certificate && (
      <Card title="Certificate" subtitle={certificate.names.join(', ')}>
        <Facts
          facts={{
            [Date.parse(certificate.expiresAt) < now() ? 'Expired' : 'Expires']: <When date={certificate.expiresAt} />,
            'Valid until': formatDate(certificate.expiresAt),
            Issuer: certificate.issuer,
          }}
        />
      </Card>
    )}
    {origins.length > 0 && (
      <Card title="Origins" subtitle="The gateway sends requests to these servers, and nowhere else">
        <Table
          label="Origins"
          rows={origins}
          keyOf={({ authority }) => authority}
          columns={[
            {
              title: 'Origin',
              kind: 'wide',
              cell: ({ authority, url }) => (
                <div class="breakable">
                  <span class="mono">{authority}</span>
                  <p class="note">{url}</p>
                </div>
              ),
            },
            ...USAGE_COLUMNS,
          ]}
        />
        {Object.keys(totals.gatewayErrors).length > 0 && (
          <div class="records">
            <h3>The gateway’s own errors</h3>
            <Facts facts={totals.gatewayErrors} />
          </div>
        )}
      </Card>
    )}
    {routes.length > 0 && (
      <Card title="Relay routes" subtitle="Where the relay sends Oblivious HTTP requests">
        <Table
          label="Relay routes"
          rows={routes}
          keyOf={({ path }) => path}
          columns={[
            { title: 'Path', cell: ({ path }) => <span class="mono">{path}</span> },
            { title: 'Gateway', kind: 'wide', cell: ({ gateway }) => <span class="mono breakable">{gateway}</span> },
          ]}
        />
      </Card>
    )}
  </div>
);

function describeNode({ version, startedAt, workers }: Status): string {
  const uptime = formatSpan(Math.max(0, now() - Date.parse(startedAt)));
  return `Version ${version} · up for ${uptime}${workers > 1 ? ` · the sum of ${plural(workers, 'worker')}` : ''}`;
}

export const Overview = ({ status }: { status: Polled<Status> }) => (
  <Page title="Overview" subtitle={status.data ? describeNode(status.data) : 'The state of this node'}>
    <Loaded from={status}>
      {(data) => (
        <>
          {(!status.error || data.attention.length > 0) && <Attention notices={data.attention} />}
          <div class="roles">
            {data.roles.map((role) => (
              <Role key={role.role} role={role} />
            ))}
          </div>
          <TrafficCharts roles={data.roles.map(({ role }) => role)} />
          <Dependencies status={data} />
        </>
      )}
    </Loaded>
  </Page>
);
