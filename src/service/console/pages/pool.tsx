// One name's pool: its members with each prober's verdict, and the records that are being answered.

import type { Change, Pools } from '../../admin/api-types.js';
import { Badge, Button, Card, Empty, IconButton } from '../components/basics.js';
import { Icon } from '../components/icon.js';
import { Table } from '../components/table.js';
import { capitalise } from '../format.js';

type Pool = NonNullable<Pools['discovery']>['names'][number];
type Member = Pool['members'][number];
type Enablement = Pick<Member, 'enabled' | 'disabledInSettings' | 'disabledInStore'>;

export type OnChange = (change: Change) => void;

interface ControlsProps {
  readonly subject: Omit<Change, 'action'>;
  readonly state: Enablement;
  readonly onChange: OnChange;
}

/** The same three controls for a pool, a data centre and a member. */
export function Controls({ subject, state, onChange }: ControlsProps) {
  const isOn = !state.disabledInSettings && !state.disabledInStore;
  const act = (action: Change['action']) => () => onChange({ ...subject, action });
  return (
    <div class="controls">
      <button
        type="button"
        class="switch"
        role="switch"
        aria-checked={isOn}
        aria-label={`${subject.name} is enabled`}
        title={isOn ? 'Disable' : 'Enable'}
        onClick={act(isOn ? 'disable' : 'enable')}
      />
      <IconButton icon="pencil" label={`Edit ${subject.name}`} onClick={act('edit')} />
      <IconButton icon="bin" label={`Remove ${subject.name}`} onClick={act('remove')} />
    </div>
  );
}

export function whereDisabled({ enabled, disabledInSettings, disabledInStore }: Enablement): string | undefined {
  if (enabled) return undefined;
  const places = [disabledInSettings && 'the file', disabledInStore && 'the database'].filter(Boolean);
  return places.length > 0 ? `In ${places.join(' and ')}` : 'With its data centre or pool';
}

function decisionOf({ decidedBy, prober, proberFallback }: Member): string {
  return {
    preferred: `Decided by probers: ${prober}`,
    fallback: `Decided by the fallback: ${proberFallback}`,
    own: 'Decided by this node alone',
    nobody: 'No prober has decided',
  }[decidedBy];
}

const Verdicts = ({ member }: { member: Member }) => (
  <>
    <ul class="verdicts">
      {member.verdicts.map(({ node, datacenter, healthy, reason, counted }) => (
        <li key={node} class={!counted ? 'idle' : healthy ? 'good' : 'bad'}>
          <Icon name={healthy ? 'check' : 'cross'} />
          <span>
            <strong>{node}</strong>
            {datacenter && ` (${datacenter})`}: {reason ?? (healthy ? 'answers' : 'fails')}
            {!counted && ' (not counted)'}
          </span>
        </li>
      ))}
    </ul>
    <p class="note">{decisionOf(member)}</p>
  </>
);

function Members({ pool, onChange }: { pool: Pool; onChange: OnChange }) {
  if (pool.members.length === 0) {
    return (
      <Empty icon="servers" title="No members">
        Add a member, and its address will be in the answers for this name.
      </Empty>
    );
  }
  return (
    <Table
      label={`Members of ${pool.name}`}
      rows={pool.members}
      keyOf={({ address }) => address}
      columns={[
        { title: 'Member', cell: ({ address }) => <strong class="mono">{address}</strong> },
        {
          title: 'State',
          cell: (member) => (
            <>
              <Badge state={!member.enabled ? 'disabled' : pool.probed ? member.health : 'not probed'} />
              <p class="note">{whereDisabled(member) ?? (member.listed ? 'In the answers' : 'Not in the answers')}</p>
            </>
          ),
        },
        { title: 'Data centre', cell: ({ datacenter }) => <span class="breakable">{datacenter ?? '–'}</span> },
        { title: 'Weight', cell: ({ weight }) => weight },
        {
          title: 'Verdicts',
          kind: 'wide',
          cell: (member) =>
            member.enabled && pool.probed ? <Verdicts member={member} /> : <span class="muted">Not probed</span>,
        },
        {
          title: 'Actions',
          kind: 'actions',
          cell: (member) => (
            <Controls
              subject={{ kind: 'member', name: member.address, pool: pool.name }}
              state={member}
              onChange={onChange}
            />
          ),
        },
      ]}
    />
  );
}

export function PoolCard({ pool, onChange }: { pool: Pool; onChange: OnChange }) {
  const { name, method, probed, profiles, records } = pool;
  const keys = profiles ? `key profiles: ${profiles.join(', ')}` : undefined;
  const disabled = whereDisabled(pool)?.replace('In', 'disabled in');
  return (
    <Card
      title={name}
      badge={!pool.enabled && <Badge state="disabled" />}
      subtitle={[capitalise(method), probed ? 'probed' : 'not probed', keys, disabled].filter(Boolean).join(' · ')}
      actions={
        <>
          <Button
            icon="plus"
            label={`Add member to ${name}`}
            onClick={() => onChange({ kind: 'member', action: 'add', pool: name })}
          >
            Add member
          </Button>
          <Controls subject={{ kind: 'pool', name }} state={pool} onChange={onChange} />
        </>
      }
    >
      <Members pool={pool} onChange={onChange} />
      <div class="records">
        <h3>Records now being answered</h3>
        {records.length === 0 && <p class="muted">None.</p>}
        <ul>
          {records.map((record, index) => (
            <li key={index}>
              <span class="muted">
                {record.name} {record.ttl}
              </span>{' '}
              <strong>{record.type}</strong> <span>{record.text}</span>
            </li>
          ))}
        </ul>
      </div>
    </Card>
  );
}
