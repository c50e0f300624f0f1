import assert from 'node:assert/strict';
import { test } from 'node:test';
import { takeSnapshot, trafficOf } from '../../dist/service/admin/views/traffic.js';
import { createMetrics } from '../../dist/service/telemetry/metrics.js';

test('traffic is the sum of the workers, and what was counted between two snapshots', async () => {
  const workers = [createMetrics(), createMetrics()];
  const snapshot = () => takeSnapshot({ snapshots: () => Promise.all(workers.map((worker) => worker.snapshot())) });
  function serve(worker, role, status, seconds, times) {
    workers[worker].requests.inc({ role, kind: 'odoh', status }, times);
    for (let i = 0; i < times; i++) workers[worker].latency.observe({ role }, seconds);
  }
  serve(0, 'relay', '502', 4, 7);
  const earlier = await snapshot();
  serve(0, 'target', '200', 0.007, 40);
  serve(1, 'target', '200', 0.007, 40);
  serve(1, 'target', '400', 0.07, 20);

  const { requests, latency } = trafficOf(await snapshot(), earlier);
  assert.deepEqual(requests, { all: { 200: 80, 400: 20 }, target: { 200: 80, 400: 20 } });
  // 80 lie in the bucket from 5 to 10 ms, and 20 in the one from 50 to 100 ms.
  assert.deepEqual(latency.target, { p50: 8.13, p95: 87.5, p99: 97.5 });
  assert.equal(latency.relay, undefined);
  assert.deepEqual(trafficOf(await snapshot()).requests.all, { 200: 80, 400: 20, 502: 7 });
});
