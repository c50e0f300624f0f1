// Turns the libraries' events into log lines and metrics.

import type { Keyring, KeyringEvent } from '../../keyring/index.js';
import type { ServiceEvent } from '../../odoh/service.js';
import type { DiscoveryEvent } from '../../server/discovery/index.js';
import type { ListenerEvent, StubEvent, UpstreamEvent } from '../../server/index.js';
import { reasonOf } from '../errors.js';
import type { Role } from './config.js';
import { Log, type LogLevel } from './log.js';
import { createMetrics } from './metrics.js';

const OWN_STATUSES = new Set([200, 204, 400, 401, 403, 404, 405, 406, 408, 413, 415, 429, 500, 502, 503, 504]);

/** A relay passes on the status of a target that the client chose, so rare ones are counted by their class. */
export const statusLabel = (status: number): string =>
  OWN_STATUSES.has(status) ? String(status) : `${String(status)[0]}xx`;

/** One for each process. `worker` is absent in the main one. */
export class Observer {
  readonly log: Log;
  readonly metrics = createMetrics();
  readonly #isMain: boolean;

  constructor(level: LogLevel, worker?: number) {
    this.log = new Log(level, worker);
    this.#isMain = worker === undefined;
    process.on('uncaughtExceptionMonitor', (error) => {
      this.log.write('service.crashed', { error: reasonOf(error), stack: error?.stack });
    });
  }

  onListener(role: Role, event: ListenerEvent): void {
    if (event.type === 'error') {
      this.log.writeSparingly('listener.failed', { role, error: reasonOf(event.error) });
      return;
    }
    this.metrics.dropped.inc({ role, reason: event.type });
    if (event.type !== 'handshake-failed') this.log.writeSparingly('request.shed', { role });
  }

  readonly onService = (event: ServiceEvent): void => {
    const { role } = event;
    if (event.type === 'error') {
      this.log.writeSparingly('request.failed', { role, error: reasonOf(event.error) });
      return;
    }
    const { kind, status, duration, error } = event;
    this.metrics.requests.inc({ role, kind, status: statusLabel(status) });
    if (error) this.metrics.relayErrors.inc({ error });
    // Quick refusals would make the latency look best when the service is at its worst.
    if (status !== 503) this.metrics.latency.observe({ role }, duration / 1000);
    else if (role === 'target' || error) this.log.writeSparingly('request.shed', { role });
    this.log.write('request.served', { role, kind, status, error, duration_ms: Math.round(duration * 10) / 10 });
  };

  readonly onUpstream = (event: UpstreamEvent): void => {
    const upstream = event.server;
    if (event.type === 'upstream-health') {
      this.log.write(event.healthy ? 'upstream.up' : 'upstream.down', { upstream });
      return;
    }
    this.metrics.upstreamQueries.inc({ upstream, outcome: event.outcome });
    if (event.outcome === 'answered') this.metrics.upstreamLatency.observe({ upstream }, event.duration / 1000);
  };

  readonly onDiscovery = (event: DiscoveryEvent): void => {
    if (event.type === 'dns-answer') {
      this.metrics.dnsAnswers.inc({ type: event.recordType, result: event.result });
    } else if (event.type === 'probe') {
      this.metrics.probes.inc({ member: event.member, outcome: event.error ? 'failed' : 'ok' });
    } else if (event.type === 'member-health') {
      const { member, healthy, error } = event;
      this.log.write(healthy ? 'member.up' : 'member.down', { member, error: error && reasonOf(error) });
    } else {
      this.onListener('discovery', event);
    }
  };

  readonly onStub = (event: StubEvent): void => {
    if (event.type === 'stub-query') {
      this.metrics.stubQueries.inc({ source: event.source });
      this.metrics.latency.observe({ role: 'stub' }, event.duration / 1000);
      if (!event.error) return;
      const { code, hop, message } = event.error;
      this.log.writeSparingly('stub.query_failed', { role: 'stub', code, hop, error: message });
    } else if (event.type === 'stub-configs-failed') {
      this.log.write('stub.configs_failed', { error: reasonOf(event.error) });
    } else {
      this.onListener('stub', event);
    }
  };

  /** Every process hears of every change, and only the main one tells of it. Failures are each process's own. */
  readonly onKeyring = (event: KeyringEvent): void => {
    const { log, metrics } = this;
    if (event.type === 'rollover-failed') {
      const { profile, error, retryIn } = event;
      metrics.rolloverFailures.inc({ profile });
      log.write('keys.rollover_failed', { profile, code: error.code, error: error.message, retry_ms: retryIn });
    } else if (event.type === 'store-failed') {
      log.write('keys.store_failed', { code: event.error.code, error: event.error.message });
    } else if (event.type === 'store-recovered') {
      log.write('keys.store_recovered');
    } else if (event.type === 'store-restored') {
      log.write('keys.store_restored');
    } else if (this.#isMain) {
      this.#onKeyChange(event);
    }
  };

  #onKeyChange(event: KeyringEvent): void {
    const { log, metrics } = this;
    if (event.type === 'rolled-over') {
      const { profile, generation, creator } = event;
      metrics.rollovers.inc({ profile });
      log.write('keys.rolled_over', { profile, generation, creator });
    } else if (event.type === 'erased') {
      log.write('keys.erased', { profile: event.profile, generation: event.generation, reason: event.reason });
    } else if (event.type === 'store-created') {
      log.write('keys.store_created');
    } else if (event.type === 'profile-changed') {
      log.write('keys.profile_changed', { profile: event.profile });
    } else if (event.type === 'master-key-changed') {
      log.write('keys.master_key_changed', { id: event.id });
    } else if (event.type === 'master-key-created') {
      log.write('keys.master_key_created', { id: event.id, hint: 'back up the master key file' });
    }
  }

  watchKeyring(keyring: Keyring): void {
    const { metrics } = this;
    for (const { profile } of keyring.current) {
      // From zero, or Prometheus would not see the first as an increase.
      metrics.rollovers.inc({ profile }, 0);
      metrics.rolloverFailures.inc({ profile }, 0);
    }
    metrics.keyAge(() => keyring.current.map((key) => [(Date.now() - key.createdAt.getTime()) / 1000, key.profile]));
    metrics.keyGeneration(() => keyring.current.map(({ generation, profile }) => [generation, profile]));
    metrics.storeHealth(() => [[Number(keyring.healthy)]]);
  }
}
