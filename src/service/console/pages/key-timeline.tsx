// A profile's latest generations on one axis of time. The table below it has the same facts as text.

import type { Generation } from '../../admin/api-types.js';
import { now } from '../api.js';
import { formatDate } from '../format.js';

const MAX_SHOWN = 5;
const HOUR = 3_600_000;

export function KeyTimeline({ generations }: { generations: readonly Generation[] }) {
  const shown = generations.slice(-MAX_SHOWN).reverse();
  const present = now();
  const dates = shown.flatMap(({ createdAt, retiresAt, expiresAt }) => [createdAt, retiresAt, expiresAt]);
  const times = dates.flatMap((date) => (date === null ? [] : Date.parse(date)));
  const start = Math.min(present, ...times);
  const lastDate = Math.max(present, ...times);
  // A key that never ends runs off the right edge.
  const end = dates.includes(null) ? lastDate + Math.max(HOUR, (lastDate - start) / 2) : lastDate;
  const percent = (time: number): number => (100 * (time - start)) / Math.max(1, end - start);
  const timeOf = (date: string | null): number => (date === null ? end : Date.parse(date));
  const span = (from: string | null, to: string | null) => ({
    left: `${percent(timeOf(from))}%`,
    width: `${Math.max(0, percent(timeOf(to)) - percent(timeOf(from)))}%`,
  });

  return (
    <div class="timeline">
      <div class="lanes" role="img" aria-label="A timeline of the generations in the table below">
        {shown.map(({ generation, state, createdAt, retiresAt, expiresAt }) => (
          <div key={generation} class={`lane ${state}`}>
            <span class="lane-name">#{generation}</span>
            <span class="published" style={span(createdAt, retiresAt)} />
            {retiresAt !== null && <span class="accepted" style={span(retiresAt, expiresAt)} />}
          </div>
        ))}
        <span class="now" style={{ left: `${percent(present)}%` }} />
      </div>
      <div class="axis">
        <span>{formatDate(start)}</span>
        <ul class="legend">
          <li class="published">Published</li>
          <li class="accepted">Still accepted</li>
        </ul>
        <span>{dates.includes(null) ? 'No end' : formatDate(end)}</span>
      </div>
    </div>
  );
}
