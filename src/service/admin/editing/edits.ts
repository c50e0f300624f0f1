// Turns a change, such as "disable this member", into edits of the file's text.

import { parse } from 'smol-toml';
import { quote } from '../../../base/arguments.js';
import type { Change, Kind, SettingValue } from '../api-types.js';
import { ApiError } from '../reply.js';
import {
  canonicalName,
  DATACENTERS,
  DISABLED_DATACENTERS,
  datacenterOf,
  entriesIn,
  itemsAt,
  type PlacedEntry,
  POOLS,
  PROFILES,
  valueAt,
} from './entries.js';
import type { TextFile } from './text-file.js';
import { appendItem, removeEntry, setValue } from './toml-editor.js';
import type { Path, Value } from './toml-syntax.js';

type Values = NonNullable<Change['values']>;

/** The keys of [discovery] that belong to the short form's pool alone. The others are also defaults for all pools. */
const SHORT_FORM_KEYS = ['members', 'records', 'enabled', 'name'];

/** Each edit parses the file again. A list with more differences than this is written anew. */
const MAX_ITEM_EDITS = 32;

function findEntry(file: TextFile, kind: Kind, name: string | undefined, pool?: string): PlacedEntry {
  const wanted = canonicalName(kind, name);
  const inPool = kind === 'member' ? canonicalName('pool', pool) : undefined;
  const entries = entriesIn(parse(file.text));
  const entry = entries.find((entry) => entry.kind === kind && entry.name === wanted && entry.pool === inPool);
  if (entry) return entry;
  throw new ApiError(
    404,
    `the configuration file has no ${kind} ${quote(wanted)}${inPool ? ` in ${quote(inPool)}` : ''}`,
    {
      hint: 'if the file was edited by hand, reload the service',
    },
  );
}

function addTable(file: TextFile, list: Path, table: Readonly<Record<string, Value | null>>): Path {
  const index = itemsAt(parse(file.text), list).length;
  appendItem(file, list, Object.fromEntries(Object.entries(table).filter(([, value]) => value !== null)) as Value);
  return [...list, index];
}

/** Gives the entry a table if it has none. */
const pathOf = (file: TextFile, { kind, name, path }: PlacedEntry): Path =>
  path ?? addTable(file, kind === 'profile' ? PROFILES : DATACENTERS, { name });

function removeItems(file: TextFile, list: Path, isUnwanted: (value: unknown) => boolean): void {
  for (const { path, value } of itemsAt(parse(file.text), list).reverse()) {
    if (isUnwanted(value)) removeEntry(file, path);
  }
}

/** Item by item where it can, so that the other items keep their lines and comments. */
function setList(file: TextFile, list: Path, items: readonly string[]): void {
  const old = valueAt(parse(file.text), list);
  const isUnwanted = (value: unknown): boolean => !items.includes(value as string);
  const added = items.filter((item) => !Array.isArray(old) || !old.includes(item));
  if (Array.isArray(old) && old.filter(isUnwanted).length + added.length <= MAX_ITEM_EDITS) {
    removeItems(file, list, isUnwanted);
    for (const item of added) appendItem(file, list, item);
  }
  setValue(file, list, items);
}

function setValues(file: TextFile, entry: PlacedEntry, values: Values): Path {
  const path = pathOf(file, entry);
  for (const [key, value] of Object.entries(values)) {
    if (value === null) removeEntry(file, [...path, key]);
    else if (Array.isArray(value)) setList(file, [...path, key], value);
    else setValue(file, [...path, key], value);
  }
  return path;
}

function add(file: TextFile, { kind, pool, values = {} }: Change): Path {
  const table = kind === 'profile' ? 'keys' : 'discovery';
  if (valueAt(parse(file.text), [table]) === undefined)
    throw new ApiError(404, `the configuration has no [${table}] table`);
  if (kind === 'member') return addTable(file, [...pathOf(file, findEntry(file, 'pool', pool)), 'members'], values);
  if (kind === 'datacenter') return addTable(file, DATACENTERS, values);
  if (kind === 'profile') {
    // The default profile applies only while the file lists none, and its keys must not be lost to the new one.
    pathOf(file, entriesIn(parse(file.text)).find((entry) => entry.kind === 'profile') as PlacedEntry);
    return addTable(file, PROFILES, values);
  }
  const { address, ...rest } = values;
  const path = addTable(file, POOLS, rest);
  if (address) addTable(file, [...path, 'members'], { address: address as SettingValue });
  return path;
}

function remove(file: TextFile, entry: PlacedEntry): void {
  const members = entriesIn(parse(file.text)).filter((other) => datacenterOf(other) === entry.name);
  if (entry.kind === 'datacenter' && members.length > 0) {
    throw new ApiError(422, `data centre ${quote(entry.name)} still has members, such as ${members[0]?.name}`, {
      hint: 'move or remove its members first, or disable it instead',
    });
  }
  const path = entry.path as Path;
  if (path.length > 1) removeEntry(file, path);
  else for (const key of SHORT_FORM_KEYS) removeEntry(file, [...path, key]);
}

function enable(file: TextFile, entry: PlacedEntry): void {
  if (entry.table.enabled === false) setValues(file, entry, { enabled: true });
  if (entry.kind !== 'datacenter') return;
  removeItems(file, DISABLED_DATACENTERS, (name) => canonicalName('datacenter', name) === entry.name);
}

/** The check refuses a disabled data centre that does not exist, which one becomes when its last member leaves. */
function forgetLostDatacenters(file: TextFile, before: readonly PlacedEntry[]): void {
  const hasDatacenter = (entries: readonly PlacedEntry[], name: unknown): boolean =>
    entries.some((entry) => entry.kind === 'datacenter' && entry.name === canonicalName('datacenter', name));
  const after = entriesIn(parse(file.text));
  removeItems(file, DISABLED_DATACENTERS, (name) => hasDatacenter(before, name) && !hasDatacenter(after, name));
}

/** Gives the path of the table that a form's values went into. */
export function editFile(file: TextFile, change: Change): Path | undefined {
  const { kind, action, name, pool, values = {} } = change;
  if (action === 'add') return add(file, change);
  const before = entriesIn(parse(file.text));
  const entry = findEntry(file, kind, name, pool);
  const path = action === 'edit' ? setValues(file, entry, values) : undefined;
  if (action === 'remove') remove(file, entry);
  if (action === 'enable') enable(file, entry);
  if (action === 'disable') setValues(file, entry, { enabled: false });
  forgetLostDatacenters(file, before);
  return path;
}
