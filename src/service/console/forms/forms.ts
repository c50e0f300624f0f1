// The forms: which fields each kind of entry has, and what each action is called.

import type { Change, Kind, Pools, Settings } from '../../admin/api-types.js';
import { capitalise } from '../format.js';
import type { ChangeForm } from './change-dialog.js';
import type { FieldSpec } from './field.js';

type Discovery = NonNullable<Pools['discovery']>;

const NOUNS: Readonly<Record<Kind, string>> = {
  profile: 'profile',
  datacenter: 'data centre',
  pool: 'pool',
  member: 'member',
};

const profileFields = ({ algorithms }: Settings): FieldSpec[] => [
  { key: 'name', label: 'Name', help: 'Nodes share the keys of one name.' },
  { key: 'kem', label: 'KEM', choices: algorithms.kem, placeholder: 'Default (X25519)' },
  { key: 'kdf', label: 'KDF', choices: algorithms.kdf, placeholder: 'Default (HKDF-SHA256)' },
  { key: 'aead', label: 'AEAD', choices: algorithms.aead, placeholder: 'Default (AES-128-GCM)' },
  { key: 'rollover', label: 'Rollover', placeholder: '24h', help: 'How long a key is published, or “never”.' },
  { key: 'expiration', label: 'Expiration', placeholder: '36h', help: 'How long a key is accepted, or “never”.' },
  { key: 'ttl', label: 'TTL', placeholder: '5m', help: 'How long a client may keep a key.' },
];

function proberFields(discovery: Discovery | undefined, defaults: readonly [string, string]): FieldSpec[] {
  const pools = [...new Set(discovery?.probers.flatMap((prober) => prober.pools))];
  return [
    {
      key: 'prober',
      label: 'Probers',
      placeholder: defaults[0],
      suggestions: ['inside', 'outside', 'any', ...pools],
      help: 'Inside, outside, any, or a prober pool.',
    },
    {
      key: 'prober_fallback',
      label: 'Fallback',
      placeholder: defaults[1],
      suggestions: ['any', 'inside', 'outside', 'none', ...pools],
      help: 'Who decides when none of those is alive.',
    },
  ];
}

const ADDRESS = { key: 'address', placeholder: '192.0.2.1:443', help: 'An IP address and a port.' };

function fieldsOf(kind: Kind, settings: Settings, discovery: Discovery | undefined): FieldSpec[] {
  switch (kind) {
    case 'profile':
      return profileFields(settings);
    case 'datacenter':
      return [
        { key: 'name', label: 'Name', isWide: true },
        { key: 'description', label: 'Description', isWide: true },
        { key: 'location', label: 'Location' },
        { key: 'contact', label: 'Contact' },
        ...proberFields(discovery, ['inside', 'any']),
      ];
    case 'member':
      return [
        { ...ADDRESS, label: 'Address', isWide: true },
        { key: 'datacenter', label: 'Data centre', suggestions: discovery?.datacenters.map(({ name }) => name) ?? [] },
        { key: 'weight', label: 'Weight', type: 'number', placeholder: '1', help: 'Its share, in a weighted pool.' },
        ...proberFields(discovery, ['As its data centre', 'As its data centre']),
      ];
    case 'pool':
      return [
        { key: 'name', label: 'Name', placeholder: 'odoh.example', help: 'The host name to answer for.' },
        { ...ADDRESS, label: 'First member' },
        { key: 'method', label: 'Method', choices: ['round-robin', 'weighted', 'failover'], placeholder: 'Default' },
        { key: 'ttl', label: 'TTL', placeholder: '30s' },
        { key: 'probe', label: 'Probe members', type: 'boolean', choices: ['true', 'false'], placeholder: 'Default' },
        { key: 'profiles', label: 'Key profiles', type: 'list', placeholder: 'All', help: 'One on each line.' },
        { key: 'records', label: 'Static records', type: 'list', isWide: true, help: 'As a zone file has them.' },
      ];
  }
}

const EXPLANATIONS: Readonly<Record<string, string>> = {
  'edit profile': 'A new suite applies from the next key. All nodes that share the key store follow the new settings.',
  'disable member':
    'It will no longer be probed or listed in answers. Clients leave it as their cached answers expire.',
  'disable datacenter': 'None of its members will be probed or listed in answers.',
  'disable pool': 'Clients will no longer get addresses for this name.',
  'enable member': 'It will be listed in answers again while it is healthy.',
  'enable datacenter': 'Its healthy members will be listed in answers again.',
  'enable pool': 'Clients will get addresses for this name again.',
  'remove member': 'It will no longer be listed in answers. To take it out for a while, disable it instead.',
  'remove datacenter': 'Its description and its choice of probers will be deleted from the file.',
  'remove pool': 'This node will stop answering for the name. Its members and records will be deleted from the file.',
};

const PAST = { add: 'added', edit: 'saved', remove: 'removed', enable: 'enabled', disable: 'disabled' };

export function formFor(change: Change, discovery?: Discovery): ChangeForm {
  const { kind, action, name, pool } = change;
  const subject = [NOUNS[kind], name].filter(Boolean).join(' ');
  const hasFields = action === 'add' || action === 'edit';
  // Keys, and the state in the database, belong to a name. So a name is given once, when its entry is added.
  const isFixed = ({ key }: FieldSpec): boolean =>
    action === 'edit' && (key === 'name' || (kind === 'pool' && key === 'address'));
  return {
    change,
    title: `${capitalise(action)} ${subject}${action === 'add' && pool ? ` to ${pool}` : ''}${hasFields ? '' : '?'}`,
    explanation: EXPLANATIONS[`${action} ${kind}`],
    fields: hasFields
      ? (settings) => fieldsOf(kind, settings, discovery).filter((field) => !isFixed(field))
      : undefined,
    submitLabel: hasFields ? 'Save and reload' : capitalise(action),
    doneMessage: `${capitalise(subject)} ${PAST[action]}.`,
  };
}
