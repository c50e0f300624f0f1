// What the console may edit, and where each such entry is in the file.

import { isPlainObject } from '../../../base/arguments.js';
import { unlessRefused } from '../../../base/errors.js';
import { readHostName } from '../../../dns/names.js';
import { readMemberAddress } from '../../../dns-roles/discovery/setting-values.js';
import type { Entry, Kind, SettingValue } from '../api-types.js';
import type { Path } from './toml-syntax.js';

/** No path, no address to listen on and no secret is among these, so none can be read or written through the API. */
export const EDITABLE_KEYS: Readonly<Record<Kind, readonly string[]>> = {
  profile: ['name', 'kem', 'kdf', 'aead', 'rollover', 'expiration', 'ttl'],
  datacenter: ['name', 'description', 'location', 'contact', 'prober', 'prober_fallback'],
  pool: ['name', 'method', 'ttl', 'probe', 'profiles', 'records'],
  member: ['address', 'datacenter', 'weight', 'prober', 'prober_fallback'],
};

export const PROFILES: Path = ['keys', 'profiles'];
export const DATACENTERS: Path = ['discovery', 'datacenters'];
export const DISABLED_DATACENTERS: Path = ['discovery', 'disabled_datacenters'];
export const POOLS: Path = ['discovery', 'names'];

type Table = Readonly<Record<string, unknown>>;

export interface PlacedEntry extends Omit<Entry, 'values'> {
  /** Absent if it has no table yet: the default profile, or a data centre that only its members name. */
  readonly path: Path | undefined;
  readonly table: Table;
}

export const valueAt = (data: unknown, path: Path): unknown =>
  path.reduce((parent, key) => (parent as Table | undefined)?.[key], data);

/** The items of a list. In the configuration, one item may stand for a list of one. */
export function itemsAt(data: unknown, path: Path): { path: Path; value: unknown }[] {
  const list = valueAt(data, path);
  if (Array.isArray(list)) return list.map((value, index) => ({ path: [...path, index], value }));
  return list === undefined ? [] : [{ path, value: list }];
}

const tablesAt = (data: unknown, path: Path): { path: Path; table: Table }[] =>
  itemsAt(data, path).flatMap(({ path, value }) => (isPlainObject(value) ? { path, table: value } : []));

/** As the running service spells it, which is how the page names an entry. */
export function canonicalName(kind: Kind, value: unknown): string {
  const text = String(value ?? '')
    .trim()
    .normalize();
  if (kind === 'member') return unlessRefused(() => readMemberAddress(text).address) ?? text;
  return kind === 'pool' ? (unlessRefused(() => readHostName(text)) ?? text) : text;
}

function profilesIn(data: unknown): PlacedEntry[] {
  if (valueAt(data, ['keys']) === undefined) return [];
  const tables = tablesAt(data, PROFILES);
  return (tables.length > 0 ? tables : [{ path: undefined, table: {} as Table }]).map((place) => ({
    kind: 'profile',
    name: canonicalName('profile', place.table.name ?? 'default'),
    ...place,
  }));
}

/** With the short form, [discovery] is itself the first pool. */
function poolsIn(data: unknown): PlacedEntry[] {
  const shortForm = tablesAt(data, ['discovery']).filter(({ table }) => table.name !== undefined);
  return [...shortForm, ...tablesAt(data, POOLS)].flatMap((place): PlacedEntry[] => {
    const pool = canonicalName('pool', place.table.name);
    const members = tablesAt(data, [...place.path, 'members']).map(
      (member): PlacedEntry => ({
        kind: 'member',
        name: canonicalName('member', member.table.address),
        pool,
        ...member,
      }),
    );
    return [{ kind: 'pool', name: pool, ...place }, ...members];
  });
}

export const datacenterOf = ({ kind, table }: PlacedEntry): string | undefined =>
  kind === 'member' && table.datacenter !== undefined ? canonicalName('datacenter', table.datacenter) : undefined;

/** `data` is the parsed file. */
export function entriesIn(data: unknown): PlacedEntry[] {
  const pools = poolsIn(data);
  const described = tablesAt(data, DATACENTERS).map(
    (place): PlacedEntry => ({ kind: 'datacenter', name: canonicalName('datacenter', place.table.name), ...place }),
  );
  const onlyNamed = [...new Set(pools.flatMap((entry) => datacenterOf(entry) ?? []))]
    .filter((name) => !described.some((entry) => entry.name === name))
    .map((name): PlacedEntry => ({ kind: 'datacenter', name, path: undefined, table: {} }));
  return [...profilesIn(data), ...described, ...onlyNamed, ...pools];
}

export function publicEntry({ kind, name, pool, table }: PlacedEntry): Entry {
  const values = Object.entries(table).filter(([key]) => EDITABLE_KEYS[kind].includes(key));
  return { kind, name, pool, values: Object.fromEntries(values) as Record<string, SettingValue> };
}
