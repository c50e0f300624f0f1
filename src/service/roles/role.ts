// What a role brings to the service. To add one, write a file like target.ts and list it in index.ts.

import { codeOf, HintedError, reasonOf } from '../../base/node/errors.js';
import type { HttpService } from '../../http/service.js';
import type { Keyring } from '../../keyring/index.js';
import { type Endpoint, formatEndpoint } from '../../net/endpoint.js';
import type { Config } from '../config/common.js';
import type { Setting } from '../config/values.js';
import type { Observer } from '../telemetry/observer.js';

export interface RoleTable {
  readonly listen: readonly Endpoint[];
  /** For an HTTP listener: whether it speaks HTTPS, with the certificate of [tls]. */
  readonly tls?: boolean | undefined;
}

/** A table of the configuration that opens a listener. */
export interface Section<Table extends RoleTable = RoleTable> {
  readonly name: string;
  /** Reads the table by itself. The result is sent to workers, so it holds plain data only. */
  readonly table: Setting<Table>;
  /** Whether a reload takes up this key. The other keys wait for a restart. */
  isReloadable?(key: string, running?: Table, wanted?: Table): boolean;
  /** Checks the rules that span keys or tables, and throws a `SettingError`. */
  check?(table: Table, config: Config): void;
  /** For `--check`: tries what the table names, such as a database. It rejects, or gives warnings of an outage. */
  verify?(table: Table): Promise<string[]>;
  /** What is allowed, but probably not meant. */
  warnings?(table: Table, config: Config): string[];
}

export interface Role<Table extends RoleTable = RoleTable, Started extends Running<Table> = Running<Table>>
  extends Section<Table> {
  /** HTTP roles run in every worker. DNS roles run in the main process, so that each has one cache or one pool. */
  readonly kind: 'http' | 'dns';
  /** For an HTTP role: the paths that it serves. Roles that share an address must have none in common. */
  paths?(table: Table): readonly string[];
  /** For a role that opens messages, and so needs [keys]: the profiles whose keys it uses, or `undefined` for all. */
  keyProfiles?(table: Table): readonly string[] | undefined;
  /** For state that all workers must share: this runs once, in the main process, and its result answers `askMain`. */
  share?(table: Table): (question: unknown) => unknown;
  start(table: Table, context: Context): Started | Promise<Started>;
}

/** What a process gives to the roles that it runs. */
export interface Context {
  /** It changes at a reload, before any role's `reload` is called. */
  readonly config: Config;
  readonly keyring: Keyring | undefined;
  readonly observer: Observer;
  /** Asks what the role's `share` gave. The question and the answer may cross processes, so they are plain data. */
  askMain(role: string, question: unknown): Promise<unknown>;
  /** What a role's `start` gave, if this process has started that role. */
  running<Table extends RoleTable, Started extends Running<Table>>(role: Role<Table, Started>): Started | undefined;
}

export interface Running<Table = RoleTable> {
  /** An HTTP role gives its handlers, and the process listens for them. */
  readonly services?: readonly HttpService[];
  /** Any other role listens by itself, and says where. */
  readonly addresses?: readonly Endpoint[];
  reload?(table: Table, config: Config): void | Promise<void>;
  /** Takes no more work, and finishes what it has. */
  close(): void | Promise<void>;
}

export const tableOf = <Table extends RoleTable>(config: Config, { name }: Section<Table>): Table | undefined =>
  (config as Record<string, unknown>)[name] as Table | undefined;

const HINTS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'stop the program that has the port, or choose another port',
  EACCES: 'choose a port above 1023, or grant the capability CAP_NET_BIND_SERVICE',
  EAFNOSUPPORT: 'this machine has no IPv6; give an IPv4 address, or 0.0.0.0 for all of them',
  EADDRNOTAVAIL: "give one of this machine's addresses, or 0.0.0.0 or [::] for all of them",
};

/** Gives a failure to listen the name of the key. */
export async function listening<Listener>(role: string, at: Endpoint, opening: Promise<Listener>): Promise<Listener> {
  try {
    return await opening;
  } catch (cause) {
    const message = `${role}.listen: cannot listen on ${formatEndpoint(at)}: ${reasonOf(cause)}`;
    throw new HintedError(message, { hint: HINTS[String(codeOf(cause))], cause });
  }
}
