// The main process: it starts every role that the configuration asks for, reloads them, and drains them.

import { hintOf, reasonOf } from '../base/node/errors.js';
import { type Keyring, openKeyring } from '../keyring/index.js';
import { formatEndpoint } from '../net/endpoint.js';
import { startAdmin } from './admin/index.js';
import { adminSection } from './admin/table.js';
import { verifyConfig } from './check.js';
import { type Config, certificateOf } from './config/common.js';
import { readConfigText } from './config/file.js';
import { checkConfig, readConfig, warningsFor } from './config/index.js';
import { FileWatch } from './file-watch.js';
import { type Addresses, Host } from './host.js';
import type { ReloadOutcome, ServiceNode } from './node.js';
import { planReload } from './reload.js';
import { rolesIn } from './roles/index.js';
import { type Context, type Running, tableOf } from './roles/role.js';
import type { Snapshot } from './telemetry/metrics.js';
import { Observer } from './telemetry/observer.js';
import { type LogEntry, RecentLog } from './telemetry/recent-log.js';
import { Workers } from './workers/primary.js';

export class Service implements ServiceNode {
  readonly path: string;
  readonly observer: Observer;
  config: Config;
  keyring: Keyring | undefined;
  /** The two are kept apart, so that a renewed certificate does not hide a configuration that is still broken. */
  #configOutcome: ReloadOutcome = { waiting: [] };
  #filesOutcome: ReloadOutcome | undefined;
  /** The file's text as it was last accepted. */
  #text: string;
  #state: 'starting' | 'ready' | 'draining' = 'starting';
  #workers: Workers | undefined;
  #host: Host | undefined;
  #admin: Running | undefined;
  /** The start and each reload wait here for their turn. */
  #queue: Promise<unknown> = Promise.resolve();
  readonly #shared = new Map<string, ((question: unknown) => unknown) | undefined>();
  readonly #recent = new RecentLog();
  readonly #watch: FileWatch;

  /** Throws for a bad configuration, before anything is opened. */
  constructor(path: string, { logToStdout }: { logToStdout?: boolean } = {}) {
    const files = new Map<string, Uint8Array>();
    this.path = path;
    this.#text = readConfigText(path);
    this.config = readConfig(path, this.#text, files);
    this.observer = new Observer(this.config.log.level, { onLine: this.#recent.add, logToStdout });
    this.#watch = new FileWatch(() => void this.#inTurn(() => this.#reloadFiles()));
    this.#watch.reset(files);
  }

  get addresses(): Addresses {
    return { ...this.#workers?.addresses, ...this.#host?.addresses, admin: this.#admin?.addresses ?? [] };
  }

  get warnings(): string[] {
    return warningsFor(this.config);
  }

  get lastReload(): ReloadOutcome {
    return !this.#configOutcome.error && this.#filesOutcome?.error ? this.#filesOutcome : this.#configOutcome;
  }

  get recentLog(): LogEntry[] {
    return this.#recent.entries;
  }

  readonly running: Context['running'] = (role) => this.#host?.running(role);

  readonly askMain: Context['askMain'] = async (role, question) => this.#shared.get(role)?.(question);

  readonly check = (text: string) => verifyConfig(this.path, text);

  /** Call `close` whether or not it succeeds. */
  start(): Promise<void> {
    return this.#inTurn(() => this.#start());
  }

  async #start(): Promise<void> {
    const { config, observer } = this;
    this.#warn();
    // The keys come first: a wrong master key must stop the start before any port opens.
    if (config.keys) {
      this.keyring = await openKeyring({ ...config.keys, onEvent: observer.onKeyring });
      observer.watchKeyring(this.keyring);
    }
    if (config.tls) {
      observer.metrics.certificateExpiry(() => [[Date.parse(certificateOf(this.config)?.validTo ?? '') / 1000]]);
    }
    for (const outcome of ['ok', 'failed']) observer.metrics.reloads.inc({ outcome }, 0);
    const admin = tableOf(config, adminSection);
    if (admin) this.#admin = await startAdmin(admin, this);

    for (const { role, table } of rolesIn(config)) this.#shared.set(role.name, role.share?.(table));
    this.#host = new Host(this);
    if (config.workers > 1) {
      this.#workers = new Workers(this, this.#recent.add);
      observer.metrics.workers(() => [[0]]);
      await this.#workers.start();
    } else {
      await this.#host.start('http');
    }
    await this.#host.start('dns');

    for (const [role, list] of Object.entries(this.addresses)) {
      for (const address of list) observer.log.write('service.listening', { role, address: formatEndpoint(address) });
    }
    this.#state = 'ready';
    observer.log.write('service.ready', { workers: config.workers });
  }

  #warn(): void {
    for (const warning of this.warnings) this.observer.log.write('config.warning', { warning });
  }

  /** Neither the key store nor the upstreams count: all nodes lose those at once, and would all leave the balancer. */
  whyNotReady(): string | undefined {
    if (this.#state !== 'ready') return this.#state;
    return this.#workers?.isAnyServing === false ? 'no worker is serving' : undefined;
  }

  async snapshots(): Promise<Snapshot[]> {
    const workers = (await this.#workers?.snapshots()) ?? [];
    return [await this.observer.metrics.snapshot(), ...workers];
  }

  reload(): Promise<ReloadOutcome> {
    return this.#inTurn(async () => {
      if (this.#state !== 'ready') return { error: `the service is ${this.#state}`, waiting: [] };
      const { log } = this.observer;
      this.#configOutcome = await this.#apply(() => readConfigText(this.path));
      const { error, hint, waiting } = this.#configOutcome;
      if (!error) this.#filesOutcome = undefined;
      if (!error && waiting.length > 0) log.write('config.restart_needed', { keys: waiting });
      log.write(error ? 'config.reload_failed' : 'config.reloaded', { error, hint });
      return this.#configOutcome;
    });
  }

  /** The configuration itself is not read again, since someone may be in the middle of editing it. */
  async #reloadFiles(): Promise<void> {
    if (this.#state !== 'ready') return;
    const earlier = this.#filesOutcome?.error;
    this.#filesOutcome = await this.#apply(() => this.#text);
    const { error, hint } = this.#filesOutcome;
    if (error && error === earlier) return;
    this.observer.log.write(error ? 'config.files_failed' : 'config.files_reloaded', { error, hint });
  }

  /** A configuration with any error changes nothing. */
  async #apply(readText: () => string): Promise<ReloadOutcome> {
    const { log, metrics } = this.observer;
    try {
      const text = readText();
      const files = new Map<string, Uint8Array>();
      const { config, waiting } = planReload(this.config, readConfig(this.path, text, files));
      checkConfig(config);
      // This goes first, since it reads the token file and so may still fail.
      const admin = tableOf(config, adminSection);
      if (admin) await this.#admin?.reload?.(admin, config);
      this.config = config;
      this.#text = text;
      this.#watch.reset(files);
      log.setLevel(config.log.level);
      await Promise.all([this.#host?.reload(config), this.#workers?.reload(config)]);
      this.#warn();
      metrics.reloads.inc({ outcome: 'ok' });
      return { waiting };
    } catch (error) {
      metrics.reloads.inc({ outcome: 'failed' });
      return { error: reasonOf(error), hint: hintOf(error), waiting: this.#configOutcome.waiting };
    }
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  async drain(signal: string): Promise<void> {
    this.observer.log.write('service.draining', { signal });
    await this.close();
    this.observer.log.write('service.stopped');
  }

  /** The admin listener goes last, so that /readyz can report the drain. */
  async close(): Promise<void> {
    this.#state = 'draining';
    this.#watch.close();
    await Promise.all([this.#workers?.close(), this.#host?.close()]);
    await this.keyring?.close();
    await this.#admin?.close();
  }
}
