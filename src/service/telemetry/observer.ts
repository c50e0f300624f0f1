// Turns the events that all roles have into log lines and metrics.

import { reasonOf } from '../../base/node/errors.js';
import type { HttpEvent } from '../../http/service.js';
import type { Keyring, KeyringEvent } from '../../keyring/index.js';
import type { ListenerEvent } from '../../net/listener.js';
import { type Log, type LogLevel, type LogOptions, openLog } from './log.js';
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

  constructor(level: LogLevel, options: LogOptions) {
    this.log = openLog(level, options, () => this.metrics.droppedLines.inc());
    this.#isMain = options.worker === undefined;
  }

  /** For a process that runs only the service. The listener stays until the process ends. */
  logCrashes(): void {
    process.on('uncaughtExceptionMonitor', (error) => {
      this.log.write('service.crashed', { error: reasonOf(error), stack: error?.stack });
    });
  }

  onListener(role: string, event: ListenerEvent): void {
    if (event.type === 'error') {
      this.log.writeSparingly('listener.failed', { role, error: reasonOf(event.error) });
      return;
    }
    if (event.type === 'response-dropped') {
      const { reason } = event;
      this.metrics.dropped.inc({ role, reason: `response-${reason}` });
      this.log.writeSparingly('response.dropped', { role, reason }, reason);
      return;
    }
    this.metrics.dropped.inc({ role, reason: event.type });
    if (event.type !== 'handshake-failed') this.log.writeSparingly('request.shed', { role });
  }

  readonly onService = (event: HttpEvent): void => {
    const { role } = event;
    if (event.type === 'error') {
      this.log.writeSparingly('request.failed', { role, error: reasonOf(event.error) });
      return;
    }
    const { kind, status, duration, error } = event;
    this.metrics.requests.inc({ role, kind, status: statusLabel(status) });
    // The times of one client's refused requests would show in the log.
    if (status === 429) return;
    // Quick refusals would make the latency look best when the service is at its worst.
    if (status !== 503) this.metrics.latency.observe({ role }, duration / 1000);
    // A relay's 503 with no error of its own is the next hop's.
    else if (role !== 'relay' || error) this.log.writeSparingly('request.shed', { role });
    this.log.write('request.served', { role, kind, status, error, duration_ms: Math.round(duration * 10) / 10 });
  };

  /** Every process hears of every change, and only the main one logs it. Failures are each process's own. */
  readonly onKeyring = (event: KeyringEvent): void => {
    const { log, metrics } = this;
    if (event.type === 'rollover-failed') {
      const { profile, error, retryIn } = event;
      metrics.rolloverFailures.inc({ profile });
      log.write('keys.rollover_failed', { profile, code: error.code, error: error.message, retry_ms: retryIn });
    } else if (event.type === 'store-failed') {
      log.write('keys.store_failed', { code: event.error.code, error: event.error.message });
    } else if (event.type === 'reencryption-failed') {
      log.write('keys.reencryption_failed', { error: event.error.message });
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
    } else if (event.type === 'expiry-postponed' || event.type === 'date-corrected') {
      const { type, profile, generation, expiresAt } = event;
      const name = type === 'date-corrected' ? 'keys.date_corrected' : 'keys.expiry_postponed';
      log.write(name, { profile, generation, expires_at: expiresAt?.toISOString() });
    } else if (event.type === 'expiry-cancelled') {
      log.write('keys.expiry_cancelled', { profile: event.profile, generation: event.generation });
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
