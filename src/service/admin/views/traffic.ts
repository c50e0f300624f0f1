// Counts and latencies, read from the metrics: the totals, and the last ten minutes for the charts.

import { AggregatorRegistry } from 'prom-client';
import type { ServiceNode } from '../../node.js';
import type { Snapshot } from '../../telemetry/metrics.js';
import type { Counts, Sample, Traffic } from '../api-types.js';

const SAMPLE_PERIOD = 2000;
const MAX_SAMPLES = 300;

export interface Reading {
  readonly labels: Readonly<Record<string, string | number | undefined>>;
  readonly value: number;
}

/** The metrics of all workers together, as /metrics has them. */
export const takeSnapshot = async (node: ServiceNode): Promise<Snapshot> =>
  AggregatorRegistry.aggregate(await node.snapshots()).getMetricsAsJSON();

/** One series of a snapshot. A histogram `h` has `h_bucket`, `h_sum` and `h_count`. */
export const readingsOf = (snapshot: Snapshot, name: string): Reading[] =>
  snapshot.flatMap((metric) =>
    name.startsWith(metric.name)
      ? metric.values.filter((reading) => ((reading as { metricName?: string }).metricName ?? metric.name) === name)
      : [],
  );

/** The sum of the readings that have these labels. */
export const sumOf = (readings: readonly Reading[], labels: Reading['labels'] = {}): number =>
  readings
    .filter((reading) => Object.entries(labels).every(([name, value]) => reading.labels[name] === value))
    .reduce((sum, { value }) => sum + value, 0);

function countBy(readings: readonly Reading[], label: string): Counts {
  const counts: Record<string, number> = {};
  for (const { labels, value } of readings)
    counts[String(labels[label])] = (counts[String(labels[label])] ?? 0) + value;
  return counts;
}

/** As Prometheus's `histogram_quantile` does, this takes the values in a bucket to be evenly spread. */
function percentilesOf(buckets: readonly Reading[]): Traffic['latency'][string] {
  const { '+Inf': total = 0, ...finite } = countBy(buckets, 'le');
  const bounds = Object.entries(finite)
    .map(([seconds, count]) => ({ time: 1000 * Number(seconds), count }))
    .sort((a, b) => a.time - b.time);
  function quantile(share: number): number {
    let lower = { time: 0, count: 0 };
    for (const upper of bounds) {
      const part = (share * total - lower.count) / (upper.count - lower.count);
      if (part <= 1) return Math.round(100 * (lower.time + part * (upper.time - lower.time))) / 100;
      lower = upper;
    }
    return lower.time;
  }
  return { p50: quantile(0.5), p95: quantile(0.95), p99: quantile(0.99) };
}

function byRole<Summary>(readings: readonly Reading[], summarise: (readings: readonly Reading[]) => Summary) {
  const roles = Object.keys(countBy(readings, 'role')).filter((role) => sumOf(readings, { role }) > 0);
  return Object.fromEntries([
    ...(roles.length > 0 ? [['all', summarise(readings)] as const] : []),
    ...roles.map((role) => [role, summarise(readings.filter(({ labels }) => labels.role === role))] as const),
  ]);
}

/** What was counted between two snapshots, or without `earlier` since the start. */
export function trafficOf(snapshot: Snapshot, earlier: Snapshot = []): Traffic {
  const keyOf = ({ labels }: Reading): string => JSON.stringify(Object.entries(labels).sort());
  function increases(name: string): Reading[] {
    const before = new Map(readingsOf(earlier, name).map((reading) => [keyOf(reading), reading.value]));
    return readingsOf(snapshot, name).map((reading) => ({
      labels: reading.labels,
      value: Math.max(0, reading.value - (before.get(keyOf(reading)) ?? 0)),
    }));
  }
  const counted = (name: string): Reading[] => increases(name).filter(({ value }) => value > 0);
  return {
    requests: byRole(counted('hpkit_requests_total'), (readings) => countBy(readings, 'status')),
    latency: byRole(increases('hpkit_request_duration_seconds_bucket'), percentilesOf),
    dnsAnswers: countBy(counted('hpkit_dns_answers_total'), 'type'),
    stubAnswers: countBy(counted('hpkit_stub_queries_total'), 'source'),
    gatewayResponses: countBy(counted('hpkit_gateway_responses_total'), 'status'),
    gatewayErrors: countBy(counted('hpkit_gateway_errors_total'), 'error'),
  };
}

/** Samples the metrics all the time, so that a page has charts as soon as it opens. */
export class TrafficHistory {
  readonly #samples: Sample[] = [];
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(node: ServiceNode) {
    let previous: { snapshot: Snapshot; time: number } | undefined;
    const sample = async (): Promise<void> => {
      // After a failure, the next sample covers both spans.
      const snapshot = await takeSnapshot(node).catch(() => undefined);
      const time = performance.now();
      if (snapshot && previous) {
        const span = { at: new Date().toISOString(), duration: Math.round(time - previous.time) };
        if (this.#samples.push({ ...span, ...trafficOf(snapshot, previous.snapshot) }) > MAX_SAMPLES)
          this.#samples.shift();
      }
      if (snapshot) previous = { snapshot, time };
      if (!this.#isStopped) this.#timer = setTimeout(sample, SAMPLE_PERIOD).unref();
    };
    void sample();
  }

  /** Oldest first. */
  since(time: number): Sample[] {
    return this.#samples.filter(({ at }) => Date.parse(at) > time);
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }
}
