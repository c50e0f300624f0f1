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

  /** Read from its sources at each scrape, so that what has left the configuration leaves the metrics too. */
  function gauge(aggregator: Aggregator, name: string, help: string, ...labelNames: string[]) {
    const sources: Readings[] = [];
    return (readings: Readings): void => {
      if (sources.push(readings) > 1) return;
      const metric = new Gauge({ name, help, labelNames, registers, aggregator, collect });
      function collect(): void {
        metric.reset();
        for (const [value, ...labels] of sources.flatMap((read) => [...read()])) metric.labels(...labels).set(value);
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
    requests: counter('hpkit_requests_total', 'HTTP responses.', 'role', 'kind', 'status'),
    latency: histogram('hpkit_request_duration_seconds', 'Time to a response, those that were shed apart.', 'role'),
    relayErrors: counter('hpkit_relay_errors_total', 'Responses that the relay made itself.', 'error'),
    dropped: counter('hpkit_dropped_total', 'Connections and queries that were not served.', 'role', 'reason'),
    connections: gauge('sum', 'hpkit_connections', 'Open connections.', 'role'),
    inFlight: gauge('sum', 'hpkit_requests_in_flight', 'Requests under way.', 'role'),

    upstreamQueries: counter('hpkit_upstream_queries_total', 'Queries to upstreams.', 'upstream', 'outcome'),
    upstreamLatency: histogram('hpkit_upstream_duration_seconds', "Time to an upstream's answer.", 'upstream'),
    upstreamHealth: gauge('min', 'hpkit_upstream_healthy', '0 while any worker finds it down.', 'upstream'),

    dnsAnswers: counter('hpkit_dns_answers_total', "Discovery's answers.", 'type', 'result'),
    stubQueries: counter('hpkit_stub_queries_total', "The stub's answers, by where they came from.", 'source'),
    probes: counter('hpkit_probes_total', 'Health probes.', 'member', 'outcome'),
    memberHealth: gauge('min', 'hpkit_member_healthy', '1 while its probes succeed.', 'member', 'datacenter'),
    memberEnabled: gauge('min', 'hpkit_member_enabled', '0 if it is disabled.', 'member', 'datacenter'),

    keyAge: gauge('max', 'hpkit_key_age_seconds', 'Age of the published key.', 'profile'),
    keyGeneration: gauge('min', 'hpkit_key_generation', 'Generation of the published key.', 'profile'),
    rollovers: counter('hpkit_key_rollovers_total', 'Rollovers, whichever node made them.', 'profile'),
    rolloverFailures: counter('hpkit_key_rollover_failures_total', 'Failed attempts at a rollover.', 'profile'),
    storeHealth: gauge('min', 'hpkit_key_store_healthy', '0 while any worker cannot read the key store.'),

    certificateExpiry: gauge('min', 'hpkit_certificate_expiry_timestamp_seconds', 'When the certificate expires.'),
    reloads: counter('hpkit_reloads_total', 'Reloads of the configuration.', 'outcome'),
    workers: gauge('sum', 'hpkit_workers', 'Processes that are serving HTTPS.'),
    workerExits: counter('hpkit_worker_exits_total', 'Workers that ended unasked, and were replaced.'),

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

/** What outlives processes: their counts. Without these a total would fall, and look as if it had started again. */
export function countsOf(snapshots: Snapshot[]): Promise<Snapshot> {
  const counts = snapshots.map((snapshot) => snapshot.filter(({ type }) => String(type) !== 'gauge'));
  return AggregatorRegistry.aggregate(counts).getMetricsAsJSON();
}
