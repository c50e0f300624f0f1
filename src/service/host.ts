// The roles that one process runs, and the HTTP listeners in front of them.

import { MemoryBudget } from '../http/memory.js';
import type { HttpService } from '../http/service.js';
import type { Keyring } from '../keyring/index.js';
import type { Endpoint } from '../net/endpoint.js';
import { type HttpsListener, listenHttps } from '../net/https-server/listener.js';
import type { ServerCertificate } from '../net/tls-files.js';
import { garbageCheck } from './collector.js';
import type { Config } from './config/common.js';
import { covers } from './config/network-values.js';
import { rolesIn } from './roles/index.js';
import { type Context, listening, type Role, type RoleTable, type Running } from './roles/role.js';
import type { Observer } from './telemetry/observer.js';

/** Where each role listens, by its name. */
export type Addresses = Record<string, readonly Endpoint[]>;

/** An address, and the handlers of each HTTP role that listens there. */
interface Port {
  readonly at: Endpoint;
  readonly tls: boolean;
  readonly roles: Map<string, readonly HttpService[]>;
}

export class Host implements Context {
  config: Config;
  readonly keyring: Keyring | undefined;
  readonly observer: Observer;
  readonly askMain: Context['askMain'];
  readonly addresses: Addresses = {};
  readonly #memory: MemoryBudget;
  readonly #running = new Map<string, Running>();
  readonly #listeners: { listener: HttpsListener; tls: boolean }[] = [];

  constructor({ config, keyring, observer, askMain }: Omit<Context, 'running'>) {
    this.config = config;
    this.keyring = keyring;
    this.observer = observer;
    this.askMain = askMain;
    this.#memory = new MemoryBudget(config.limits.memory, garbageCheck());
  }

  running<Table extends RoleTable, Started extends Running<Table>>(role: Role<Table, Started>): Started | undefined {
    return this.#running.get(role.name) as Started | undefined;
  }

  /** Starts the roles of one kind. Call `close` whether or not it succeeds. */
  async start(kind: Role['kind']): Promise<void> {
    const ports: Port[] = [];
    for (const { role, table } of rolesIn(this.config)) {
      if (role.kind !== kind) continue;
      const running = await role.start(table, this);
      this.#running.set(role.name, running);
      const { services, addresses = [] } = running;
      this.addresses[role.name] = addresses;
      if (!services) continue;
      for (const at of table.listen) {
        const shared = ports.find((port) => covers(port.at, at));
        if (shared) shared.roles.set(role.name, services);
        else ports.push({ at, tls: Boolean(table.tls), roles: new Map([[role.name, services]]) });
      }
    }
    for (const port of ports) await this.#listen(port);
    if (ports.length === 0) return;
    const { metrics } = this.observer;
    metrics.workers(() => [[1]]);
    metrics.memoryUsed(() => [[this.#memory.used]]);
    metrics.memoryWaits(() => [[this.#memory.waiting]]);
  }

  async #listen({ at, tls, roles }: Port): Promise<void> {
    const { config, observer } = this;
    const { limits } = config;
    const names = [...roles.keys()];
    // Connections belong to the port, so on a shared one they are counted under a label such as "target+relay".
    const label = names.join('+');
    const opening = listenHttps([...roles.values()].flat(), {
      ...at,
      ...(tls ? (config.tls as ServerCertificate) : { tls }),
      maxConnections: limits.connections,
      maxRequests: limits.requests,
      requestTimeout: limits.request_timeout,
      idleTimeout: limits.idle_timeout,
      streamTimeout: limits.stream_timeout,
      maxConnectionAge: limits.connection_age,
      memory: this.#memory,
      onEvent: (event) => observer.onListener(label, event),
    });
    const listener = await listening(names[0] as string, at, opening);
    this.#listeners.push({ listener, tls });
    observer.metrics.connections(() => [[listener.connections, label]]);
    for (const [name, services] of roles) {
      observer.metrics.inFlight(() => services.map((service) => [listener.requestsOf(service), name]));
      this.addresses[name] = [...(this.addresses[name] ?? []), listener.address];
    }
  }

  async reload(config: Config): Promise<void> {
    this.config = config;
    for (const { listener, tls } of this.#listeners) if (tls) listener.setCertificate(config.tls as ServerCertificate);
    for (const { role, table } of rolesIn(config)) await this.#running.get(role.name)?.reload?.(table, config);
    if (config.keys) await this.keyring?.setProfiles(config.keys.profiles);
  }

  /** An HTTP role is closed only once its listener has drained, since the requests under way still need it. */
  async close(): Promise<void> {
    const grace = this.config.limits.drain_timeout;
    const drained = Promise.all(this.#listeners.map(({ listener }) => listener.close({ grace })));
    const closing = [...this.#running.values()].map((each) =>
      each.services ? drained.then(each.close) : each.close(),
    );
    await Promise.all(closing);
  }
}
