// Try it: a real query through this node's roles, with each hop's time.

import { useState } from 'preact/hooks';
import type { Hop, Status, Trial, TrialResult } from '../../admin/api-types.js';
import { type Polled, request, useAction } from '../api.js';
import { Card, Empty, ErrorCallout, Loaded, Page } from '../components/basics.js';
import { Icon } from '../components/icon.js';
import { Segments } from '../components/segments.js';
import { capitalise, formatMilliseconds, sentence } from '../format.js';
import { Field, type FieldSpec } from '../forms/field.js';

const PROTOCOLS = { dns: 'DNS query', ohttp: 'Oblivious HTTP' };
const TONES = { ok: 'good', failed: 'bad', skipped: 'idle' } as const;
const TYPES = ['A', 'AAAA', 'CNAME', 'HTTPS', 'MX', 'NS', 'PTR', 'SOA', 'SRV', 'SVCB', 'TXT'];

const FIELDS: Readonly<Record<keyof typeof PROTOCOLS, readonly FieldSpec[]>> = {
  dns: [
    { key: 'name', label: 'Name', isWide: true },
    { key: 'type', label: 'Type', choices: TYPES },
  ],
  ohttp: [{ key: 'url', label: 'URL to GET', placeholder: 'https://api.example/', isWide: true }],
};

function HopRow({ hop, longest }: { hop: Hop; longest: number }) {
  const { outcome, time, ownTime } = hop;
  return (
    <li class={TONES[outcome]}>
      <Icon name={TONES[outcome]} />
      <div>
        <strong>{capitalise(hop.hop)}</strong> <span class="mono muted">{hop.address}</span>
        <p>
          <span class="visually-hidden">{outcome}: </span>
          {sentence(hop.detail)}
        </p>
      </div>
      {time !== null && (
        <div class="hop-time">
          <div class="bar">
            <span style={{ width: `${(100 * time) / longest}%` }}>
              <span style={{ width: `${(100 * (ownTime ?? time)) / time}%` }} />
            </span>
          </div>
          <strong>{formatMilliseconds(time)}</strong>
          <span class="note">{ownTime !== null && `${formatMilliseconds(ownTime)} in this hop`}</span>
        </div>
      )}
    </li>
  );
}

function Result({ result: { hops } }: { result: TrialResult }) {
  const longest = Math.max(...hops.map(({ time }) => time ?? 0));
  const answered = hops.find(({ records }) => records.length > 0);
  return (
    <Card title="Hops" subtitle="The query is sent in at each hop in turn, so a time includes the hops behind it">
      <ol class="hops">
        {hops.map((hop, index) => (
          <HopRow key={index} hop={hop} longest={longest} />
        ))}
      </ol>
      {answered && (
        <div class="records">
          <h3>Answer from the {answered.hop}</h3>
          {answered.records.map((record, index) => (
            <p key={index} class="mono breakable">
              {record}
            </p>
          ))}
        </div>
      )}
    </Card>
  );
}

function Trials({ status: { roles, origins, routes, trialName } }: { status: Status }) {
  const origin = origins[0]?.authority;
  const hasOhttp = origins.length + routes.length > 0;
  const isOnlyOhttp = hasOhttp && roles.every(({ role }) => role === 'gateway' || role === 'relay');
  const [protocol, setProtocol] = useState<keyof typeof PROTOCOLS>(isOnlyOhttp ? 'ohttp' : 'dns');
  const [texts, setTexts] = useState<Record<string, string>>({
    name: trialName,
    type: 'A',
    url: origin ? `https://${origin}/` : '',
  });
  const { run, reset, busy, result, error } = useAction<TrialResult>();
  const fields = FIELDS[protocol];
  const trial = Object.fromEntries(fields.map(({ key }) => [key, texts[key]?.trim()])) as Trial;

  return (
    <>
      <form
        class="card trial"
        onSubmit={(event) => {
          event.preventDefault();
          void run(() => request('try', trial));
        }}
      >
        {hasOhttp && (
          <Segments
            label="Protocol"
            choices={PROTOCOLS}
            value={protocol}
            onChange={(choice) => {
              setProtocol(choice);
              reset();
            }}
          />
        )}
        <div class="trial-fields">
          {fields.map((spec) => (
            <Field
              key={spec.key}
              spec={spec}
              text={texts[spec.key] ?? ''}
              error={error?.field === spec.key ? error : undefined}
              onInput={(text) => setTexts((old) => ({ ...old, [spec.key]: text }))}
            />
          ))}
          <button type="submit" class="button primary" aria-disabled={busy}>
            {busy ? <span class="spinner" /> : <Icon name="send" />}
            Send
          </button>
        </div>
      </form>
      {error?.field === undefined && <ErrorCallout error={error} />}
      <div aria-live="polite">
        {result ? (
          <Result result={result} />
        ) : (
          <div class="card">
            <Empty icon="send" title={busy ? 'Waiting for the answer…' : 'Nothing sent yet'}>
              The query goes through this node’s own listeners, as a client’s would. It is not logged.
            </Empty>
          </div>
        )}
      </div>
    </>
  );
}

export const TryIt = ({ status }: { status: Polled<Status> }) => (
  <Page title="Try it" subtitle="Send a real query through the configured roles">
    <Loaded from={status}>{(data) => <Trials status={data} />}</Loaded>
  </Page>
);
