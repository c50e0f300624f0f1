// The small parts that every page is made of.

import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { ApiError, Polled } from '../api.js';
import { capitalise, formatDate, formatRelative, sentence } from '../format.js';
import { Icon, type IconName } from './icon.js';

export type Tone = 'good' | 'warn' | 'bad' | 'idle';

interface Titled {
  readonly title: string;
  readonly subtitle?: ComponentChildren;
  readonly actions?: ComponentChildren;
  readonly children?: ComponentChildren;
}

export const Page = ({ title, subtitle, actions, children }: Titled) => (
  <>
    <div class="heading page-heading">
      <div>
        <h1>{title}</h1>
        <p>{subtitle}</p>
      </div>
      {actions && <div class="actions">{actions}</div>}
    </div>
    {children}
  </>
);

export const Card = ({ title, badge, subtitle, actions, children }: Titled & { badge?: ComponentChildren }) => (
  <section class="card" aria-label={title}>
    <div class="heading">
      <div>
        <div class="title">
          <h2>{title}</h2>
          {badge}
        </div>
        {subtitle && <p>{subtitle}</p>}
      </div>
      {actions && <div class="actions">{actions}</div>}
    </div>
    {children}
  </section>
);

const TONES: Readonly<Record<string, Tone>> = {
  healthy: 'good',
  available: 'good',
  current: 'good',
  alive: 'good',
  degraded: 'warn',
  draining: 'warn',
  warn: 'warn',
  down: 'bad',
  unhealthy: 'bad',
  unavailable: 'bad',
  revoked: 'bad',
  silent: 'bad',
  error: 'bad',
};

/** A state as a word, in its colour. */
export const Badge = ({ state }: { state: string }) => (
  <span class={`badge ${TONES[state] ?? 'idle'}`}>{capitalise(state)}</span>
);

export const Callout = (props: { tone: Tone; title?: string; isAlert?: boolean; children?: ComponentChildren }) => (
  <div class={`callout ${props.tone}`} role={props.isAlert ? 'alert' : undefined}>
    <Icon name={props.tone} />
    <div>
      {props.title && <strong>{props.title}</strong>}
      {props.children && <p>{props.children}</p>}
    </div>
  </div>
);

export const ErrorCallout = ({ error }: { error: ApiError | undefined }) =>
  error ? (
    <Callout tone="bad" title={sentence(error.message)} isAlert>
      {error.hint && sentence(error.hint)}
    </Callout>
  ) : null;

export const Empty = (props: { icon: IconName; title: string; children?: ComponentChildren }) => (
  <div class="empty">
    <Icon name={props.icon} />
    <strong>{props.title}</strong>
    <p>{props.children}</p>
  </div>
);

/** Shows what was read; until then, that it is loading or why it cannot be read. The shell reports a lost connection. */
export function Loaded<Data>(props: { from: Polled<Data>; children: (data: Data) => ComponentChildren }) {
  const { data, error } = props.from;
  return (
    <>
      {error?.status !== 0 && <ErrorCallout error={error} />}
      {data !== undefined && props.children(data)}
      {data === undefined && error?.status === 0 && (
        <div class="card">
          <Empty icon="bad" title="Nothing to show yet">
            This page fills in when the service answers.
          </Empty>
        </div>
      )}
      {data === undefined && !error && (
        <div class="skeleton" role="status" aria-label="Loading">
          <div />
          <div />
          <div />
        </div>
      )}
    </>
  );
}

export const When = ({ date }: { date: string | null }) =>
  date === null ? (
    'never'
  ) : (
    <time dateTime={date} title={formatDate(date)}>
      {formatRelative(date)}
    </time>
  );

export const IconButton = (props: { icon: IconName; label: string; onClick: () => void }) => (
  <button type="button" class="icon-button" aria-label={props.label} title={props.label} onClick={props.onClick}>
    <Icon name={props.icon} />
  </button>
);

/** `label` tells one row's button from another's, and must start with the visible text. */
export const Button = (props: {
  icon?: IconName;
  kind?: 'primary' | 'quiet' | 'quiet danger';
  label?: string;
  onClick: () => void;
  children: ComponentChildren;
}) => (
  <button type="button" class={`button ${props.kind ?? ''}`} aria-label={props.label} onClick={props.onClick}>
    {props.icon && <Icon name={props.icon} />}
    {props.children}
  </button>
);

/** Browsers offer the clipboard only on loopback and over HTTPS. Elsewhere, the text can still be selected. */
export function CopyButton({ text, label }: { text: string; label: string }) {
  const [isCopied, setCopied] = useState(false);
  if (!navigator.clipboard) return null;
  async function copy(): Promise<void> {
    await navigator.clipboard.writeText(text);
    setCopied(true);
    setTimeout(() => setCopied(false), 1500);
  }
  return <IconButton icon={isCopied ? 'check' : 'copy'} label={isCopied ? 'Copied' : label} onClick={copy} />;
}

export const Facts = ({ facts }: { facts: Readonly<Record<string, ComponentChildren>> }) => (
  <dl class="facts">
    {Object.entries(facts).map(([term, value]) => (
      <div key={term}>
        <dt>{term}</dt>
        <dd>{value}</dd>
      </div>
    ))}
  </dl>
);
