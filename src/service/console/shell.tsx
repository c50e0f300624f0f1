// What surrounds every page: the navigation, the state of the connection, and the confirmations of actions.

import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Status } from '../admin/api-types.js';
import { type Polled, refreshAll, session, usePolled } from './api.js';
import { Callout } from './components/basics.js';
import { Icon } from './components/icon.js';
import { Toasts } from './components/toasts.js';
import { formatClock, sentence } from './format.js';
import { Events } from './pages/events.js';
import { KeysPage } from './pages/keys.js';
import { Overview } from './pages/overview.js';
import { PoolsPage } from './pages/pools.js';
import { TryIt } from './pages/try-it.js';
import { toggleTheme, useTheme } from './theme.js';

const PAGES = [
  { route: '', title: 'Overview', icon: 'pulse', Page: Overview },
  { route: 'keys', title: 'Keys', icon: 'key', Page: KeysPage },
  { route: 'pools', title: 'Pools', icon: 'servers', Page: PoolsPage },
  { route: 'events', title: 'Events', icon: 'list', Page: Events },
  { route: 'try', title: 'Try it', icon: 'send', Page: TryIt },
] as const;

function Disconnected({ status: { error, readAt } }: { status: Polled<Status> }) {
  if (!error) return null;
  return (
    <div class="disconnected">
      <Callout tone="bad" title="Disconnected" isAlert>
        {sentence(error.message)} {readAt !== undefined && `Last updated at ${formatClock(readAt)}.`}
      </Callout>
      <button type="button" class="button" onClick={refreshAll}>
        Retry
      </button>
    </div>
  );
}

export function Shell({ route }: { route: string }) {
  const status = usePolled<Status>('status');
  const theme = useTheme();
  const current = PAGES.find((page) => page.route === route) ?? PAGES[0];
  const { data, error } = status;
  const main = useRef<HTMLElement>(null);
  const previous = useRef(current);

  useLayoutEffect(() => {
    document.title = [current.title, data?.node, 'hpkit'].filter(Boolean).join(' · ');
    if (previous.current === current) return;
    previous.current = current;
    // As after a real page load, a keyboard or a screen reader starts from the top of the new page.
    main.current?.focus();
    scrollTo(0, 0);
  }, [current, data?.node]);

  const otherTheme = `Use the ${theme === 'dark' ? 'light' : 'dark'} theme`;
  return (
    <div class="shell">
      <header class="sidebar">
        <button type="button" class="button skip" onClick={() => main.current?.focus()}>
          Skip to content
        </button>
        <div class="brand">
          <img src="console.svg" alt="" width="28" height="28" />
          hpkit
        </div>
        <nav aria-label="Pages">
          {PAGES.map((page) => (
            <a key={page.route} href={`#/${page.route}`} aria-current={page === current ? 'page' : undefined}>
              <Icon name={page.icon} />
              {page.title}
              {page.route === '' && data && data.attention.length > 0 && (
                <span class={`count ${data.attention[0]?.level === 'error' ? 'bad' : 'warn'}`}>
                  {data.attention.length}
                  <span class="visually-hidden"> to attend to</span>
                </span>
              )}
            </a>
          ))}
        </nav>
        <div class="node">
          <div class="node-name">
            <strong>{data?.node}</strong>
            <span class={`dot ${error ? 'bad' : data ? 'good' : 'idle'}`}>
              {error ? 'Disconnected' : data ? 'Live' : 'Connecting'}
            </span>
          </div>
          <button type="button" class="icon-button" onClick={toggleTheme} aria-label={otherTheme} title={otherTheme}>
            <Icon name={theme === 'dark' ? 'sun' : 'moon'} />
          </button>
          <button
            type="button"
            class="icon-button"
            aria-label="Sign out"
            title="Sign out"
            onClick={() => {
              session.token = null;
            }}
          >
            <Icon name="leave" />
          </button>
        </div>
      </header>
      <main ref={main} tabIndex={-1}>
        <Disconnected status={status} />
        <current.Page status={status} />
        <Toasts />
      </main>
    </div>
  );
}
