// The Overview's live charts.

import { useState } from 'preact/hooks';
import type { Counts, Sample } from '../../admin/api-types.js';
import { request, usePolled } from '../api.js';
import { Card, Empty } from '../components/basics.js';
import { Chart, type Series } from '../components/chart.js';
import { capitalise, formatMilliseconds, formatNumber } from '../format.js';

const SPAN = 600_000;
const COLOURS = ['indigo', 'teal', 'sky', 'pink', 'amber', 'grey', 'red', 'orange'];
/** By the first digit of a status, so that errors look like errors. */
const STATUS_COLOURS: Readonly<Record<string, readonly string[]>> = {
  2: ['teal', 'sky'],
  4: ['amber', 'orange', 'grey'],
  5: ['red', 'pink', 'indigo'],
};

/** Asks only for the samples that it does not have yet. */
async function readSamples(previous: readonly Sample[] = []): Promise<readonly Sample[]> {
  const since = previous.at(-1)?.at;
  const { samples } = await request<{ samples: Sample[] }>(`traffic${since ? `?since=${since}` : ''}`);
  const start = Date.parse(samples.at(-1)?.at ?? since ?? '') - SPAN;
  return [...previous, ...samples].filter(({ at }) => Date.parse(at) > start);
}

const inTurn = (_label: string, index: number): string => COLOURS[index % COLOURS.length] as string;

function byStatus(status: string, index: number, all: readonly string[]): string {
  const colours = STATUS_COLOURS[status.charAt(0)] ?? ['grey'];
  const earlier = all.slice(0, index).filter((other) => other[0] === status[0]).length;
  return colours[earlier % colours.length] as string;
}

/** One line for each label that was counted, in events per second. */
function rates(
  samples: readonly Sample[],
  pick: (sample: Sample) => Counts | undefined,
  colourOf = byStatus,
): Series[] {
  const labels = [...new Set(samples.flatMap((sample) => Object.keys(pick(sample) ?? {})))].sort();
  return labels.map((label, index) => ({
    label,
    colour: colourOf(label, index, labels),
    values: samples.map((sample) => (1000 * (pick(sample)?.[label] ?? 0)) / sample.duration),
  }));
}

function percentiles(samples: readonly Sample[], role: string): Series[] {
  if (!samples.some(({ latency }) => latency[role])) return [];
  return (['p50', 'p95', 'p99'] as const).map((label, index) => ({
    label,
    colour: ['indigo', 'sky', 'pink'][index] as string,
    values: samples.map(({ latency }) => latency[role]?.[label] ?? null),
  }));
}

export function TrafficCharts({ roles }: { roles: readonly string[] }) {
  const { data, error } = usePolled('traffic', readSamples);
  const [role, setRole] = useState('all');
  const samples = data ?? [];
  const times = samples.map(({ at }) => Date.parse(at));
  const httpRoles = roles.filter((name) => name !== 'stub' && name !== 'discovery');

  const chart = (title: string, subtitle: string, series: Series[], format = (n: number) => `${formatNumber(n)}/s`) => (
    <Card title={title} subtitle={subtitle}>
      {series.length > 0 ? (
        <Chart label={`${title}: ${subtitle}`} times={times} series={series} format={format} />
      ) : (
        <Empty icon="pulse" title={data ? 'No traffic' : error ? 'Not available' : 'Loading…'}>
          {data && 'There was none in the last ten minutes.'}
        </Empty>
      )}
    </Card>
  );

  return (
    <>
      <div class="heading section-heading">
        <h2>Traffic</h2>
        {httpRoles.length > 1 && (
          <select aria-label="Role to chart" value={role} onInput={(event) => setRole(event.currentTarget.value)}>
            <option value="all">All roles</option>
            {httpRoles.map((name) => (
              <option key={name} value={name}>
                {capitalise(name)}
              </option>
            ))}
          </select>
        )}
      </div>
      <div class="columns">
        {httpRoles.length > 0 &&
          chart(
            'Requests',
            'Per second, by status',
            rates(samples, ({ requests }) => requests[role]),
          )}
        {roles.some((name) => name !== 'discovery') &&
          chart('Latency', 'Milliseconds to a response', percentiles(samples, role), formatMilliseconds)}
        {roles.includes('discovery') &&
          chart(
            'DNS answers',
            'Per second, by record type',
            rates(samples, ({ dnsAnswers }) => dnsAnswers, inTurn),
          )}
        {roles.includes('gateway') &&
          chart(
            'Gateway responses',
            'Per second, by the sealed status',
            rates(samples, ({ gatewayResponses }) => gatewayResponses),
          )}
        {roles.includes('stub') &&
          chart(
            'Stub answers',
            'Per second, by source',
            rates(samples, ({ stubAnswers }) => stubAnswers, inTurn),
          )}
      </div>
    </>
  );
}
