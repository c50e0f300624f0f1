// The whole configuration: the common tables, each role's, and the rules that hold between them.

import { type Endpoint, formatEndpoint } from '../../net/endpoint.js';
import { secureContextOptions } from '../../net/tls-files.js';
import { loadAddon } from '../../primitives/native/load.js';
import { adminSection } from '../admin/table.js';
import { ROLES, rolesIn } from '../roles/index.js';
import { type RoleTable, type Section, tableOf } from '../roles/role.js';
import { COMMON_TABLES, type Config, certificateOf } from './common.js';
import { readConfigText, readSettings } from './file.js';
import { checkProfileNames, masterKeyWarnings } from './keys.js';
import { covers } from './network-values.js';
import { checkKey, optional, type Place, SettingError, table } from './values.js';

export const SECTIONS: readonly Section[] = [...ROLES, adminSection];

/** The roles and the admin listener that the configuration has a table for. */
export const sectionsIn = (config: Config): { section: Section; table: RoleTable }[] =>
  SECTIONS.flatMap((section) => {
    const table = tableOf(config, section);
    return table ? { section, table } : [];
  });

const readTables = table({
  ...COMMON_TABLES,
  ...Object.fromEntries(SECTIONS.map(({ name, table }) => [name, optional(table)])),
});

function checkRoles(config: Config): void {
  const roles = rolesIn(config).map(({ role }) => role);
  if (roles.length === 0) {
    const names = ROLES.map(({ name }) => name).join(', ');
    throw new SettingError(names, 'none is there', 'add a table for at least one role, such as [target]');
  }
  const secured = sectionsIn(config).find(({ table }) => table.tls)?.section.name;
  if (secured && !config.tls) {
    const hint = `add a [tls] table, with cert and key; behind a proxy that ends TLS, set tls = false in [${secured}]`;
    throw new SettingError('tls', `it is missing, and [${secured}] needs it`, hint);
  }
  if (config.workers > 1 && !roles.some(({ kind }) => kind === 'http')) {
    throw new SettingError('workers', 'only the HTTP roles run in workers, and there is none', 'remove it');
  }
}

/** A key must serve one protocol only, so that a weakness in one cannot reach the other. */
function checkKeyUse(config: Config): void {
  const users = rolesIn(config).filter(({ role }) => role.keyProfiles);
  const takenBy = new Map<string, string>();
  for (const { role, table } of users) {
    if (!config.keys) {
      const hint = 'add a [keys] table; an empty one keeps keys.json and master.key beside the configuration';
      throw new SettingError('keys', `it is missing, and [${role.name}] needs it`, hint);
    }
    const key = `${role.name}.profiles`;
    const hint = 'give each role its own [[keys.profiles]], and name them in its table, as in profiles = ["default"]';
    const names = role.keyProfiles?.(table);
    if (!names && users.length > 1) throw new SettingError(key, 'it is missing, and two roles use keys', hint);
    checkProfileNames(key, names ?? [], config.keys);
    for (const name of names ?? []) {
      const other = takenBy.get(name);
      if (other) throw new SettingError(key, `the profile "${name}" is used by [${other}] already`, hint);
      takenBy.set(name, role.name);
    }
  }
}

interface Claim {
  readonly name: string;
  readonly at: Endpoint;
  readonly tls: boolean | undefined;
  /** Only HTTP roles have paths, and only they can share an address. */
  readonly paths: readonly string[] | undefined;
}

/** Why the two cannot both listen, as a hint. */
function conflictOf(a: Claim, b: Claim): string | undefined {
  if (!covers(a.at, b.at) && !covers(b.at, a.at)) return undefined;
  if (!a.paths || !b.paths) return 'give it a port of its own; only the HTTP roles other than admin can share one';
  if (a.at.host !== b.at.host) return 'to share the port, give both roles the same address';
  if (a.tls !== b.tls) return 'to share the port, give both roles the same value of tls';
  const path = a.paths.find((each) => b.paths?.includes(each));
  return path && `both roles serve ${path}; change the path of one, or give each a port of its own`;
}

function checkPorts(config: Config): void {
  const claims = sectionsIn(config).flatMap(({ section, table }): Claim[] => {
    const paths = ROLES.find((role) => role === section)?.paths?.(table);
    return table.listen.map((at) => ({ name: section.name, at, tls: table.tls, paths }));
  });
  for (const [index, claim] of claims.entries()) {
    for (const other of claims.slice(0, index)) {
      const hint = conflictOf(claim, other);
      if (hint)
        throw new SettingError(
          `${claim.name}.listen`,
          `${formatEndpoint(claim.at)} is taken by ${other.name}.listen`,
          hint,
        );
    }
  }
}

/** The rules that hold between tables. They are checked again for what a reload leaves running. */
export function checkConfig(config: Config): Config {
  const { tls } = config;
  checkRoles(config);
  checkKeyUse(config);
  checkPorts(config);
  const hint = 'give the unencrypted private key of the first certificate in tls.cert';
  if (tls) checkKey('tls.key', hint, () => secureContextOptions(tls));
  for (const { section, table } of sectionsIn(config)) section.check?.(table, config);
  return config;
}

/** Reads the file, or `text` in its place, and the files that it names. Every error in them is a `HintedError`. */
export function readConfig(path: string, text = readConfigText(path), files?: Place['files']): Config {
  // An add-on that is demanded and missing must stop the start, and not pass for a fault of some key or query.
  loadAddon();
  return readSettings(path, text, (tables, place) => checkConfig(readTables(tables, place)), files);
}

/** What is allowed, but probably not meant. */
export function warningsFor(config: Config): string[] {
  const certificate = certificateOf(config);
  const warnings = config.keys ? masterKeyWarnings(config.keys.masterKeyFile) : [];
  if (certificate && Date.parse(certificate.validTo) < Date.now()) {
    warnings.push(`tls.cert: it expired on ${certificate.validTo}, and clients will refuse it`);
  }
  return [...warnings, ...sectionsIn(config).flatMap(({ section, table }) => section.warnings?.(table, config) ?? [])];
}
