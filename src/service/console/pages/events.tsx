// Events: the recent log of all workers, newest first.

import { useState } from 'preact/hooks';
import type { LogLine } from '../../admin/api-types.js';
import { usePolled } from '../api.js';
import { Badge, Empty, Loaded, Page } from '../components/basics.js';
import { Segments } from '../components/segments.js';
import { formatClock, formatDate } from '../format.js';

const LEVELS = { info: 'All', warn: 'Warnings and errors', error: 'Errors' };

const Line = ({ line: { time, level, event, fields } }: { line: LogLine }) => (
  <li>
    <time class="mono muted" dateTime={time} title={formatDate(time)}>
      {formatClock(time)}
    </time>
    <Badge state={level} />
    <strong class="mono">{event}</strong>
    <p>
      {Object.entries(fields).map(([name, value]) => (
        <span key={name}>
          <span class="muted">{name}</span> {Array.isArray(value) ? value.join(', ') : String(value)}{' '}
        </span>
      ))}
    </p>
  </li>
);

const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: 'full' });
const dayOf = ({ time }: LogLine): string => DAY.format(Date.parse(time));

export function Events() {
  const [level, setLevel] = useState<keyof typeof LEVELS>('info');
  const log = usePolled<{ events: LogLine[] }>(`events?level=${level}`);
  return (
    <Page
      title="Events"
      subtitle="The recent log of this node, newest first"
      actions={<Segments label="Level" choices={LEVELS} value={level} onChange={setLevel} />}
    >
      <Loaded from={log}>
        {({ events }) => (
          <div class="card log">
            {events.length === 0 && (
              <Empty icon="list" title="No events">
                Nothing has been logged at this level or above since the service started.
              </Empty>
            )}
            {[...new Set(events.map(dayOf))].reverse().map((day) => (
              <section key={day}>
                <h2>{day}</h2>
                <ol>
                  {events
                    .filter((line) => dayOf(line) === day)
                    .reverse()
                    .map((line) => (
                      <Line key={line.id} line={line} />
                    ))}
                </ol>
              </section>
            ))}
          </div>
        )}
      </Loaded>
    </Page>
  );
}
