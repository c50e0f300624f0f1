// The checks of data centres, and of the probers that they and their members choose.

import { isPlainObject, quote, readFields, wrongType } from '../../base/arguments.js';
import { readFlag, readString } from '../../base/settings.js';
import type { ProberChoice } from './options.js';
import { DiscoverySettingError, indexOfRepeat, readList, readOptionalString } from './setting-values.js';
import type { ProberPools, ProberRule } from './verdicts.js';

export interface Datacenter extends ProberRule {
  readonly name: string;
  readonly description?: string | undefined;
  readonly location?: string | undefined;
  readonly contact?: string | undefined;
  readonly enabled: boolean;
}

export const DEFAULT_RULE: ProberRule = { prober: 'inside', proberFallback: 'any' };

const PROBERS = ['inside', 'outside', 'any'];
const FALLBACKS = [...PROBERS, 'none'];

export function readProberPools(value: unknown = {}): ProberPools {
  if (!isPlainObject(value)) throw wrongType('proberPools', 'a plain object', value);
  const pools = new Map<string, string[]>();
  for (const [name, list] of Object.entries(value)) {
    const nodes = readList(list, 'proberPools', readString);
    if (FALLBACKS.includes(name)) {
      throw new DiscoverySettingError('proberPools', `${quote(name)} has a meaning already`, 'choose another name');
    }
    if (nodes.length === 0) {
      throw new DiscoverySettingError('proberPools', `the pool ${quote(name)} is empty`, 'list the names of its nodes');
    }
    pools.set(name, nodes);
  }
  return pools;
}

export function readProberRule(
  fields: { readonly [Name in keyof ProberChoice]?: unknown },
  name: string,
  inherited: ProberRule,
  pools: ProberPools,
): ProberRule {
  const read = (field: keyof ProberRule, words: readonly string[]): string => {
    const value = readOptionalString(fields[field], `${name}.${field}`) ?? inherited[field];
    if (words.includes(value) || pools.has(value)) return value;
    const hint = `give one of ${[...words, ...pools.keys()].map(quote).join(', ')}, or define a pool of probers`;
    throw new DiscoverySettingError(`${name}.${field}`, `it cannot be ${quote(value)}`, hint);
  };
  return { prober: read('prober', PROBERS), proberFallback: read('proberFallback', FALLBACKS) };
}

const FIELDS = ['name', 'description', 'location', 'contact', 'enabled', 'prober', 'proberFallback'] as const;

export function readDatacenters(value: unknown = [], pools: ProberPools): Map<string, Datacenter> {
  const datacenters = readList(value, 'datacenters', (item, name): Datacenter => {
    const fields = readFields(item, name, FIELDS);
    return {
      name: readString(fields.name, `${name}.name`),
      description: readOptionalString(fields.description, `${name}.description`),
      location: readOptionalString(fields.location, `${name}.location`),
      contact: readOptionalString(fields.contact, `${name}.contact`),
      enabled: readFlag(fields.enabled, `${name}.enabled`, true),
      ...readProberRule(fields, name, DEFAULT_RULE, pools),
    };
  });
  const repeat = indexOfRepeat(datacenters.map(({ name }) => name));
  if (repeat >= 0) {
    throw new DiscoverySettingError(`datacenters[${repeat}].name`, 'it is listed twice', 'list each data centre once');
  }
  return new Map(datacenters.map((datacenter) => [datacenter.name, datacenter]));
}

export function disableDatacenters(datacenters: Map<string, Datacenter>, names: unknown = []): void {
  for (const name of readList(names, 'disabledDatacenters', readString)) {
    const datacenter = datacenters.get(name);
    // A misspelt name would leave traffic going to the place that was meant to be drained.
    if (!datacenter) {
      const known = [...datacenters.keys()].join(', ');
      const hint = known ? `the data centres are ${known}` : 'give the members a datacenter';
      throw new DiscoverySettingError('disabledDatacenters', `no member is in ${quote(name)}`, hint);
    }
    datacenters.set(name, { ...datacenter, enabled: false });
  }
}
