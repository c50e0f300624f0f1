// The Prometheus metrics. Every label's values come from the configuration or from a fixed set, never from a client.

import { type Aggregator, AggregatorRegistry, Counter, Gauge, Histogram, Registry } from 'prom-client';

/** One process's metrics, in a form that can be sent to another. */
export type Snapshot = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;

export const METRICS_MEDIA_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

const LATENCY_BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5];

/** The rows of a gauge, each a value and its labels' values. */
export type Readings = () => Iterable<readonly [value: number, ...labels: string[]]>;

export function createMetrics() {
  const registry = new Registry();
  const registers = [registry];
  const counter = (name: string, help: string, ...labelNames: string[]) =>
    new Counter({ name, help, labelNames, registers });
  const histogram = (name: string, help: string, ...labelNames: string[]) =>
    new Histogram({ name, help, labelNames, registers, buckets: LATENCY_BUCKETS });

  /**
   * Read from its sources at each scrape, so that what has left the configuration leaves the metrics too.
   * Rows with the same labels add up.
   */
  function gauge(aggregator: Aggregator, name: string, help: string, ...labelNames: string[]) {
    const sources: Readings[] = [];
    return (readings: Readings): void => {
      if (sources.push(readings) > 1) return;
      const metric = new Gauge({ name, help, labelNames, registers, aggregator, collect });
      function collect(): void {
        metric.reset();
        for (const [value, ...labels] of sources.flatMap((read) => [...read()])) metric.labels(...labels).inc(value);
      }
    };
  }

  const cpu = counter('process_cpu_seconds_total', 'Processor time, of all workers.');
  gauge(
    'sum',
    'process_resident_memory_bytes',
    'Resident memory, of all workers.',
  )(() => [[process.memoryUsage.rss()]]);
  gauge('min', 'process_start_time_seconds', 'When the service started.')(() => [[performance.timeOrigin / 1000]]);

  return {
    // A role makes its own metrics with these three.
    counter,
    histogram,
    gauge,

    requests: counter('hpkit_requests_total', 'HTTP responses.', 'role', 'kind', 'status'),
    latency: histogram(
      'hpkit_request_duration_seconds',
      'Time to a response, without the requests that were shed.',
      'role',
    ),
    dropped: counter('hpkit_dropped_total', 'Connections, queries and responses that were dropped.', 'role', 'reason'),
    connections: gauge('sum', 'hpkit_connections', 'Open connections.', 'role'),
    inFlight: gauge('sum', 'hpkit_requests_in_flight', 'Requests under way.', 'role'),
    memoryUsed: gauge('sum', 'hpkit_buffered_bytes', 'What counts against limits.memory, in all workers.'),
    memoryWaits: gauge('sum', 'hpkit_requests_waiting', 'Requests that wait for memory.'),
    droppedLines: counter('hpkit_log_lines_dropped_total', 'Log lines that could not be written.'),

    keyAge: gauge('max', 'hpkit_key_age_seconds', 'Age of the published key.', 'profile'),
    keyGeneration: gauge('min', 'hpkit_key_generation', 'Generation of the published key.', 'profile'),
    rollovers: counter('hpkit_key_rollovers_total', 'Rollovers, whichever node made them.', 'profile'),
    rolloverFailures: counter('hpkit_key_rollover_failures_total', 'Failed attempts at a rollover.', 'profile'),
    storeHealth: gauge('min', 'hpkit_key_store_healthy', '0 while any worker cannot read the key store.'),

    certificateExpiry: gauge('min', 'hpkit_certificate_expiry_timestamp_seconds', 'When the certificate expires.'),
    reloads: counter('hpkit_reloads_total', 'Reloads of the configuration.', 'outcome'),
    workers: gauge('sum', 'hpkit_workers', 'Processes that are serving HTTPS.'),
    workerExits: counter('hpkit_worker_exits_total', 'Workers that ended unexpectedly, and were replaced.'),

    snapshot(): Promise<Snapshot> {
      const { user, system } = process.cpuUsage();
      cpu.reset();
      cpu.inc((user + system) / 1e6);
      return registry.getMetricsAsJSON();
    },
  };
}

/** The text that Prometheus reads, for all the processes together. */
export const renderMetrics = (snapshots: Snapshot[]): Promise<string> =>
  AggregatorRegistry.aggregate(snapshots).metrics();

/** The counts of processes that have ended. Without them a total would fall, and look as if it had started again. */
export function countsOf(snapshots: Snapshot[]): Promise<Snapshot> {
  const counts = snapshots.map((snapshot) => snapshot.filter(({ type }) => String(type) !== 'gauge'));
  return AggregatorRegistry.aggregate(counts).getMetricsAsJSON();
}
