// The main process: it starts every part that the configuration asks for, reloads them, and drains them.

import { type Keyring, openKeyring } from '../../keyring/index.js';
import { formatEndpoint } from '../../server/endpoint.js';
import { type CliError, reasonOf } from '../errors.js';
import { startAdmin } from './admin.js';
import { type Config, certificateOf, readConfig, warningsFor } from './config.js';
import { startDnsRoles } from './dns-roles.js';
import { startHttpsRoles } from './https-roles.js';
import { renderMetrics } from './metrics.js';
import { Observer } from './observer.js';
import type { Part } from './part.js';
import { planReload } from './reload.js';
import { Workers } from './workers.js';

export class Service {
  readonly #path: string;
  readonly #observer: Observer;
  readonly #parts: Part[] = [];
  #config: Config;
  #state: 'starting' | 'ready' | 'draining' = 'starting';
  #keyring: Keyring | undefined;
  #workers: Workers | undefined;
  #admin: Part | undefined;

  /** Throws for a bad configuration, before anything is opened. */
  constructor(path: string) {
    this.#path = path;
    this.#config = readConfig(path);
    this.#observer = new Observer(this.#config.log.level);
  }

  /** Call `close` whether or not it succeeds. */
  async start(): Promise<void> {
    const config = this.#config;
    const observer = this.#observer;
    this.#warn();
    // The keys come first: a wrong master key must stop the start before any port opens.
    if (config.keys) {
      this.#keyring = await openKeyring({ ...config.keys, onEvent: observer.onKeyring });
      observer.watchKeyring(this.#keyring);
    }
    if (config.tls) {
      observer.metrics.certificateExpiry(() => [[Date.parse(certificateOf(this.#config)?.validTo ?? '') / 1000]]);
    }
    for (const outcome of ['ok', 'failed']) observer.metrics.reloads.inc({ outcome }, 0);
    if (config.admin) this.#admin = await startAdmin(config.admin.listen, this, observer);

    if (config.workers > 1) {
      this.#workers = new Workers(config, observer);
      this.#parts.push(this.#workers);
      observer.metrics.workers(() => [[0]]);
      await this.#workers.start();
    } else {
      await startHttpsRoles(config, this.#keyring, observer, this.#parts);
    }
    // After the target, which may be the first that discovery probes.
    await startDnsRoles(config, this.#keyring, observer, this.#parts);

    for (const [role, address] of [...this.#parts, this.#admin].flatMap((part) =>
      Object.entries(part?.addresses ?? {}),
    )) {
      observer.log.write('service.listening', { role, address: formatEndpoint(address) });
    }
    this.#state = 'ready';
    observer.log.write('service.ready', { workers: config.workers });
  }

  #warn(): void {
    for (const warning of warningsFor(this.#config)) this.#observer.log.write('config.warning', { warning });
  }

  /** Neither the key store nor the upstreams count: all nodes lose those at once, and would all leave the balancer. */
  obstacle(): string | undefined {
    if (this.#state !== 'ready') return this.#state;
    return this.#workers?.areServing === false ? 'no worker is serving' : undefined;
  }

  async metrics(): Promise<string> {
    const workers = (await this.#workers?.snapshots()) ?? [];
    return renderMetrics([await this.#observer.metrics.snapshot(), ...workers]);
  }

  /** Never rejects. A file with any fault changes nothing. */
  async reload(): Promise<void> {
    const { log, metrics } = this.#observer;
    try {
      const { config, waiting } = planReload(this.#config, readConfig(this.#path));
      this.#config = config;
      log.setLevel(config.log.level);
      await Promise.all(this.#parts.map((part) => part.reload?.(config)));
      this.#warn();
      if (waiting.length > 0) log.write('config.restart_needed', { keys: waiting });
      metrics.reloads.inc({ outcome: 'ok' });
      log.write('config.reloaded');
    } catch (error) {
      metrics.reloads.inc({ outcome: 'failed' });
      log.write('config.reload_failed', { error: reasonOf(error), hint: (error as CliError).hint });
    }
  }

  async drain(signal: string): Promise<void> {
    this.#state = 'draining';
    this.#observer.log.write('service.draining', { signal });
    await this.close();
    this.#observer.log.write('service.stopped');
  }

  /** The admin listener goes last, so that /readyz can tell of the drain. */
  async close(): Promise<void> {
    await Promise.all(this.#parts.map((part) => part.close()));
    await this.#keyring?.close();
    await this.#admin?.close();
  }
}
