// Which settings a running service can take up, and which wait for a restart.

import { isDeepStrictEqual } from 'node:util';
import type { Config } from './config/common.js';
import { SECTIONS } from './config/index.js';
import { tableOf } from './roles/role.js';

type Table = Record<string, unknown>;

function isReloadable(name: string, key: string, running: Config, wanted: Config): boolean {
  const section = SECTIONS.find((each) => each.name === name);
  if (!section) return name === 'tls' || name === 'log' || (name === 'keys' && key === 'profiles');
  return Boolean(section.isReloadable?.(key, tableOf(running, section), tableOf(wanted, section)));
}

const keysOf = (a: object, b: object): string[] => Object.keys({ ...a, ...b });

/** The configuration that runs once `wanted` is reloaded, and the keys in which it still differs from that. */
export function planReload(running: Config, wanted: Config): { config: Config; waiting: string[] } {
  const config: Table = { ...running };
  const waiting: string[] = [];
  for (const name of keysOf(running, wanted) as (keyof Config)[]) {
    if (isDeepStrictEqual(running[name], wanted[name])) continue;
    if (name === 'workers' || name === 'limits' || !running[name] || !wanted[name]) {
      waiting.push(name);
      continue;
    }
    const table: Table = { ...(running[name] as object) };
    for (const key of keysOf(table, wanted[name] as object)) {
      const value = (wanted[name] as Table)[key];
      if (isReloadable(name, key, running, wanted)) table[key] = value;
      else if (!isDeepStrictEqual(table[key], value))
        waiting.push(`${name}.${key === 'masterKeyFile' ? 'master_key_file' : key}`);
    }
    config[name] = Object.fromEntries(Object.entries(table).filter(([, value]) => value !== undefined));
  }
  return { config: config as Config, waiting };
}
