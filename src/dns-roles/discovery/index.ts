// An authoritative DNS server that tells clients where the targets are, and which keys to use.

import { hostname } from 'node:os';
import { readFields, wrongType } from '../../base/arguments.js';
import { invalidArgument } from '../../base/errors.js';
import { readHook, readString } from '../../base/settings.js';
import { openDatabase } from '../../keyring/stores/database.js';
import { isDatabaseUrl } from '../../keyring/stores/database-url.js';
import { listenDns } from '../../net/dns/listener.js';
import { LISTENER_OPTIONS, type Listener, type ListenerOptions } from '../../net/listener.js';
import { Directory } from './directory.js';
import type { DiscoveryEvent } from './events.js';
import type { DiscoveryName, DiscoveryNodeSettings, DiscoverySettings } from './options.js';
import type { DiscoveryKeys } from './published-keys.js';
import { readDiscoverySettings, SETTING_NAMES } from './settings.js';
import { type DiscoveryStatus, statusOf } from './status.js';
import { DiscoveryStore } from './store.js';
import type { DiscoverySubject } from './subjects.js';

/** The options of `listenDiscovery`. */
export interface DiscoveryOptions extends DiscoverySettings, Omit<ListenerOptions, 'onEvent'> {
  /** The keys to publish. Without them, each member is listed with the configs that its last good probe fetched. */
  readonly keys?: DiscoveryKeys | undefined;
  /** The `postgres://` URL of the database in which nodes share verdicts. Without it, a node goes by its own probes. */
  readonly store?: string | undefined;
  /** This node's name as a prober, which no other node of the store may have. By default the machine's host name. */
  readonly node?: string | undefined;
  /** Hears of answers, probes and failures. What it throws is ignored. */
  readonly onEvent?: ((event: DiscoveryEvent) => void) | undefined;
}

/** The options of `listenDiscovery` when all names are in `names`. */
export type DiscoveryNodeOptions = Omit<DiscoveryOptions, Exclude<keyof DiscoveryName, keyof DiscoveryNodeSettings>>;

/** A member as the server sees it now. */
export interface MemberStatus {
  /** Its IP address and port. */
  readonly address: string;
  /** Its data centre, if it has one. */
  readonly datacenter: string | undefined;
  /** Neither it, nor its data centre, nor its name is disabled. */
  readonly enabled: boolean;
  /** The probes that decide for it succeed. */
  readonly healthy: boolean;
}

/** A discovery server that is running, on UDP and TCP. */
export interface Discovery extends Listener {
  /** The members of all names, in the order in which they were given. `status` tells more. */
  readonly members: MemberStatus[];
  /** The probers, the data centres, and each name with its members, their verdicts and its records. */
  status(): DiscoveryStatus;
  /** Replaces all settings, or none if they are refused. Members that stay keep their health. */
  update(settings: DiscoverySettings | DiscoveryNodeSettings): void;
  /** Disables a name, a data centre or a member on all nodes, or undoes that. It rejects if `store` is absent or down. */
  setEnabled(subject: DiscoverySubject, enabled: boolean): Promise<void>;
}

/** @internal Connects to nothing yet. */
export async function openStore(url: unknown): Promise<DiscoveryStore> {
  if (typeof url !== 'string' || !isDatabaseUrl(url)) throw invalidArgument('store must be a postgres:// URL');
  return new DiscoveryStore(await openDatabase(url));
}

/** @internal Has read the store, if that answers soon. The caller starts the directory once it listens. */
export async function openDirectory(options: DiscoveryNodeOptions): Promise<Directory> {
  const { keys, node = hostname() } = options;
  if (keys !== undefined && !Array.isArray(keys?.current)) throw wrongType('keys', 'a keyring', keys);
  const settings = readDiscoverySettings(options);
  const directory = new Directory(settings, {
    node: readString(node, 'node'),
    keys,
    emit: readHook(options.onEvent),
    store: options.store === undefined ? undefined : await openStore(options.store),
  });
  await directory.sharing?.load();
  return directory;
}

/**
 * Answers A and AAAA for each name, SVCB and HTTPS for it, for `_dns.` before it and for `_dns.resolver.arpa`, and its
 * static records. Other names below it get NXDOMAIN, and names outside it REFUSED. Members are probed with real ODoH
 * queries: two failures in a row take one out of the answers, and two successes bring it back. When all are down, all
 * that are enabled are listed.
 */
export async function listenDiscovery(options: DiscoveryOptions | DiscoveryNodeOptions): Promise<Discovery> {
  readFields(options, 'options', [...SETTING_NAMES, ...LISTENER_OPTIONS, 'keys', 'store', 'node']);
  const { host, port, maxConnections, maxRequests, idleTimeout } = options;
  const directory = await openDirectory(options);
  const listening = { host, port, maxConnections, maxRequests, idleTimeout, onEvent: directory.emit };
  const listener = await listenDns(directory.answer, listening).catch(async (error: unknown) => {
    await directory.close();
    throw error;
  });
  directory.start();
  return {
    address: listener.address,
    get members() {
      return directory.names.flatMap((served) =>
        served.settings.members.map((member) => ({
          address: member.address,
          datacenter: member.datacenter,
          enabled: directory.isEnabled(served.settings, member),
          healthy: served.decisionOf(member).health === 'healthy',
        })),
      );
    },
    status: () => statusOf(directory),
    update: (settings) => directory.update(readDiscoverySettings(readFields(settings, 'settings', SETTING_NAMES))),
    setEnabled: (subject, enabled) => directory.setEnabled(subject, enabled),
    async close(closeOptions) {
      await Promise.all([directory.close(), listener.close(closeOptions)]);
    },
  };
}
