// Pools: the data centres, each name's pool, and the probers.

import { useState } from 'preact/hooks';
import type { Change, Pools } from '../../admin/api-types.js';
import { usePolled } from '../api.js';
import { Badge, Button, Callout, Card, Empty, Loaded, Page } from '../components/basics.js';
import { Table } from '../components/table.js';
import { ChangeDialog } from '../forms/change-dialog.js';
import { formFor } from '../forms/forms.js';
import { Controls, type OnChange, PoolCard, whereDisabled } from './pool.js';

type Discovery = NonNullable<Pools['discovery']>;

const Datacenters = ({ discovery, onChange }: { discovery: Discovery; onChange: OnChange }) => (
  <Card
    title="Data centres"
    subtitle="A data centre’s availability follows from its members"
    actions={
      <Button icon="plus" onClick={() => onChange({ kind: 'datacenter', action: 'add' })}>
        Add data centre
      </Button>
    }
  >
    {discovery.datacenters.length === 0 ? (
      <Empty icon="servers" title="No data centres">
        Group members by place, to disable them together and to choose who probes them.
      </Empty>
    ) : (
      <Table
        label="Data centres"
        rows={discovery.datacenters}
        keyOf={({ name }) => name}
        columns={[
          {
            title: 'Name',
            cell: ({ name, description }) => (
              <div class="breakable">
                <strong>{name}</strong>
                <p class="note">{description}</p>
              </div>
            ),
          },
          {
            title: 'Availability',
            cell: (datacenter) => (
              <>
                <Badge state={datacenter.availability} />
                <p class="note">
                  {whereDisabled(datacenter) ?? `${datacenter.healthyMembers} of ${datacenter.members} healthy`}
                </p>
              </>
            ),
          },
          {
            title: 'Location and contact',
            cell: ({ location, contact }) => (
              <div class="breakable">
                {location ?? '–'}
                <p class="note">{contact}</p>
              </div>
            ),
          },
          {
            title: 'Probers',
            cell: ({ prober, proberFallback }) => (
              <>
                {prober}
                <p class="note">Fallback: {proberFallback}</p>
              </>
            ),
          },
          {
            title: 'Actions',
            kind: 'actions',
            cell: (datacenter) => (
              <Controls
                subject={{ kind: 'datacenter', name: datacenter.name }}
                state={datacenter}
                onChange={onChange}
              />
            ),
          },
        ]}
      />
    )}
  </Card>
);

const Probers = ({ discovery: { probers, store, node } }: { discovery: Discovery }) => (
  <Card
    title="Probers"
    subtitle={
      store
        ? `The nodes that share verdicts through ${store.name}`
        : 'Without discovery.store, this node goes by its own probes'
    }
  >
    <Table
      label="Probers"
      rows={probers}
      keyOf={(prober) => prober.node}
      columns={[
        {
          title: 'Node',
          cell: (prober) => (
            <span class="breakable">
              <strong>{prober.node}</strong> {prober.node === node && <span class="muted">(this node)</span>}
            </span>
          ),
        },
        { title: 'State', cell: ({ alive }) => <Badge state={alive ? 'alive' : 'silent'} /> },
        { title: 'Data centre', cell: ({ datacenter }) => datacenter ?? '–' },
        { title: 'Prober pools', cell: ({ pools }) => pools.join(', ') || '–' },
      ]}
    />
  </Card>
);

export function PoolsPage() {
  const pools = usePolled<Pools>('pools');
  const [change, setChange] = useState<Change>();
  const known = pools.data?.discovery ?? undefined;
  return (
    <Page
      title="Pools"
      subtitle="Where discovery sends clients, and why"
      actions={
        known && (
          <Button icon="plus" kind="primary" onClick={() => setChange({ kind: 'pool', action: 'add' })}>
            Add pool
          </Button>
        )
      }
    >
      <Loaded from={pools}>
        {({ discovery }) =>
          discovery ? (
            <>
              {discovery.store?.connected === false && (
                <Callout tone="bad" title="The shared database cannot be reached.">
                  Until it is back, this node goes by its own probes, and nothing can be enabled or disabled.
                </Callout>
              )}
              <Datacenters discovery={discovery} onChange={setChange} />
              {discovery.names.map((pool) => (
                <PoolCard key={pool.name} pool={pool} onChange={setChange} />
              ))}
              <Probers discovery={discovery} />
            </>
          ) : (
            <div class="card">
              <Empty icon="servers" title="This node does not run discovery">
                Add a <code>[discovery]</code> table to the configuration to balance clients over healthy targets.
              </Empty>
            </div>
          )
        }
      </Loaded>
      {change && <ChangeDialog form={formFor(change, known)} onClose={() => setChange(undefined)} />}
    </Page>
  );
}
