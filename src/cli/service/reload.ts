// Which settings a running service can take up, and which wait for a restart.

import { isDeepStrictEqual } from 'node:util';
import type { Config } from './config.js';

type Table = Record<string, unknown>;

/** Says for each table whether one of its keys can change. */
const RELOADABLE: { readonly [Name in keyof Config]?: (key: string) => boolean } = {
  tls: () => true,
  log: () => true,
  target: (key) => key === 'upstreams',
  relay: (key) => key === 'allow' || key === 'ca',
  stub: (key) => key === 'ca',
  discovery: (key) => key !== 'listen',
};

const keysOf = (a: object, b: object): string[] => Object.keys({ ...a, ...b });

/** The configuration that runs once `wanted` is reloaded, and the keys in which it still differs from that. */
export function planReload(running: Config, wanted: Config): { config: Config; waiting: string[] } {
  const config: Table = { ...running };
  const waiting: string[] = [];
  for (const name of keysOf(running, wanted) as (keyof Config)[]) {
    if (isDeepStrictEqual(running[name], wanted[name])) continue;
    const isReloadable = RELOADABLE[name];
    if (!isReloadable || !running[name] || !wanted[name]) {
      waiting.push(name);
      continue;
    }
    const table: Table = { ...(running[name] as object) };
    for (const key of keysOf(table, wanted[name] as object)) {
      const value = (wanted[name] as Table)[key];
      if (isReloadable(key)) table[key] = value;
      else if (!isDeepStrictEqual(table[key], value)) waiting.push(`${name}.${key}`);
    }
    config[name] = table;
  }
  return { config: config as Config, waiting };
}
