// Keys: each profile with its generations.

import type { ComponentChild } from 'preact';
import { useState } from 'preact/hooks';
import type { Change, Generation, KeyProfile, Keys } from '../../admin/api-types.js';
import { refreshAll, request, useAction, usePolled } from '../api.js';
import {
  Badge,
  Button,
  Card,
  CopyButton,
  Empty,
  ErrorCallout,
  Facts,
  Loaded,
  Page,
  When,
} from '../components/basics.js';
import { Dialog } from '../components/dialog.js';
import { Table } from '../components/table.js';
import { toast } from '../components/toasts.js';
import { formatDate } from '../format.js';
import { ChangeDialog } from '../forms/change-dialog.js';
import { formFor } from '../forms/forms.js';
import { KeyTimeline } from './key-timeline.js';

const FIRST_ROWS = 5;

interface Subject {
  readonly profile: KeyProfile;
  readonly generation?: Generation;
  readonly onClose: () => void;
}

function consequenceOf({ profile, generation }: Subject): string {
  if (!generation)
    return 'The next key is published now. The old key stays accepted until it expires, so clients notice nothing. After a leak, revoke the current key instead.';
  const replacement = generation.state === 'current' && profile.configured ? 'A fresh key replaces it first. ' : '';
  return `${replacement}Its private key is erased on all nodes. Clients that still hold the key fail until they fetch another. This cannot be undone.`;
}

/** Rotates the profile, or revokes the generation if one is given. */
function KeyAction(subject: Subject) {
  const { profile, generation, onClose } = subject;
  const { run, busy, error } = useAction<void>();
  async function act(): Promise<void> {
    const body = { profile: profile.name, generation: generation?.generation };
    const result = await request<Generation>(generation ? 'keys/revoke' : 'keys/rotate', body);
    refreshAll();
    toast(`Generation ${result.generation} of ${profile.name} is ${result.state}.`);
    onClose();
  }
  return (
    <Dialog
      title={generation ? `Revoke generation ${generation.generation} of ${profile.name}?` : `Rotate ${profile.name}?`}
      onClose={onClose}
      submit={{
        label: generation ? 'Revoke' : 'Rotate',
        run: () => run(act),
        isDestructive: !!generation,
        isBusy: busy,
      }}
    >
      <p>{consequenceOf(subject)}</p>
      <p class="muted">It takes a few seconds, so that every node can follow.</p>
      <ErrorCallout error={error} />
    </Dialog>
  );
}

const Hex = ({ hex, label }: { hex: string; label: string }) => (
  <figure class="diff">
    <figcaption>
      <span>{label}</span>
      <CopyButton text={hex} label={`Copy the ${label.toLowerCase()}`} />
    </figcaption>
    <p class="hex">{hex}</p>
  </figure>
);

function GenerationDetails({ profile, generation, onClose }: Required<Subject>) {
  const { kem, creator, createdAt, retiresAt, expiresAt, keyId, publicKey } = generation;
  const dateOf = (date: string | null): string => (date === null ? 'never' : formatDate(date));
  return (
    <Dialog title={`Generation ${generation.generation} of ${profile.name}`} onClose={onClose}>
      <Facts
        facts={{
          KEM: kem,
          Creator: creator,
          Published: dateOf(createdAt),
          'Published until': dateOf(retiresAt),
          'Accepted until': dateOf(expiresAt),
        }}
      />
      {keyId && <Hex label="Key id" hex={keyId} />}
      <Hex label="Public key" hex={publicKey} />
    </Dialog>
  );
}

function Profile({ profile, onChange }: { profile: KeyProfile; onChange: (change: Change) => void }) {
  const { name, kem, kdf, aead, configured, generations } = profile;
  const [dialog, setDialog] = useState<ComponentChild>();
  const [showsAll, setShowsAll] = useState(false);
  const subject = { profile, onClose: () => setDialog(undefined) };
  const rows = generations.toReversed();
  const hasCurrent = rows[0]?.state === 'current';

  return (
    <Card
      title={name}
      badge={!configured && <Badge state="not on this node" />}
      subtitle={`${kem} · ${kdf} · ${aead}`}
      actions={
        configured && (
          <>
            <Button
              icon="pencil"
              label={`Edit ${name}`}
              onClick={() => onChange({ kind: 'profile', action: 'edit', name })}
            >
              Edit
            </Button>
            <Button icon="rotate" label={`Rotate ${name}`} onClick={() => setDialog(<KeyAction {...subject} />)}>
              Rotate
            </Button>
          </>
        )
      }
    >
      <Facts
        facts={{
          'Next rollover': hasCurrent ? <When date={profile.nextRollover} /> : '–',
          'Published for': profile.rollover === 'never' ? 'no limit' : profile.rollover,
          'Accepted for': profile.expiration === 'never' ? 'no limit' : profile.expiration,
          'Client TTL': profile.ttl,
        }}
      />
      {rows.length === 0 && (
        <Empty icon="key" title="The first key is on its way">
          It is published in a few seconds, once every node has it.
        </Empty>
      )}
      {rows.length > 0 && <KeyTimeline generations={generations} />}
      <Table
        label={`Generations of ${name}`}
        rows={showsAll ? rows : rows.slice(0, FIRST_ROWS)}
        keyOf={({ generation }) => generation}
        columns={[
          { title: 'Generation', cell: ({ generation }) => <strong>#{generation}</strong> },
          { title: 'State', cell: ({ state }) => <Badge state={state} /> },
          { title: 'Key id', cell: ({ keyId }) => <span class="mono">{keyId?.slice(0, 8) ?? '–'}</span> },
          {
            title: 'Public key',
            cell: (generation) => (
              <button
                type="button"
                class="link mono"
                onClick={() => setDialog(<GenerationDetails {...subject} generation={generation} />)}
              >
                {generation.publicKey.slice(0, 12)}…<span class="visually-hidden"> Show the whole key</span>
              </button>
            ),
          },
          { title: 'Creator', kind: 'wide', cell: ({ creator }) => <span class="breakable">{creator}</span> },
          { title: 'Created', cell: ({ createdAt }) => <When date={createdAt} /> },
          { title: 'Expiry', cell: ({ expiresAt }) => <When date={expiresAt} /> },
          {
            title: 'Actions',
            kind: 'actions',
            cell: (generation) =>
              (generation.state === 'current' || generation.state === 'retired') && (
                <Button
                  kind="quiet danger"
                  label={`Revoke generation ${generation.generation} of ${name}`}
                  onClick={() => setDialog(<KeyAction {...subject} generation={generation} />)}
                >
                  Revoke
                </Button>
              ),
          },
        ]}
      />
      {rows.length > FIRST_ROWS && (
        <div class="card-footer">
          <Button kind="quiet" onClick={() => setShowsAll(!showsAll)}>
            {showsAll ? 'Show only the latest' : `Show all ${rows.length} generations`}
          </Button>
        </div>
      )}
      {dialog}
    </Card>
  );
}

export function KeysPage() {
  const keys = usePolled<Keys>('keys');
  const [change, setChange] = useState<Change>();
  return (
    <Page
      title="Keys"
      subtitle="Each profile is a series of keys that roll over by themselves"
      actions={
        keys.data?.store && (
          <Button icon="plus" kind="primary" onClick={() => setChange({ kind: 'profile', action: 'add' })}>
            Add profile
          </Button>
        )
      }
    >
      <Loaded from={keys}>
        {({ store, profiles }) =>
          store === null ? (
            <div class="card">
              <Empty icon="key" title="This node holds no keys">
                A target or a gateway gets its keys from a <code>[keys]</code> table in the configuration.
              </Empty>
            </div>
          ) : (
            profiles.map((profile) => <Profile key={profile.name} profile={profile} onChange={setChange} />)
          )
        }
      </Loaded>
      {change && <ChangeDialog form={formFor(change)} onClose={() => setChange(undefined)} />}
    </Page>
  );
}
