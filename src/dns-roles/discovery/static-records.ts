// The records that the operator gives for a name's zone, and the names that exist in it because of them.

import { equalBytes } from '../../base/bytes.js';
import { invalidArgument } from '../../base/errors.js';
import { TYPE } from '../../dns/message.js';
import { suffixesOf } from '../../dns/names.js';
import { parseRecord } from '../../dns/record-text.js';
import { typeName } from '../../dns/records.js';

/** The records of one name and type, which have one TTL (RFC 2181 §5.2). */
export interface RecordSet {
  ttl: number;
  readonly data: Uint8Array[];
}

const BINDING_TYPES: readonly number[] = [TYPE.SVCB, TYPE.HTTPS, TYPE.CNAME];

/** Why a zone cannot have this record, if it cannot. */
function conflictOf(owner: string, type: number, apex: string): string | undefined {
  if (type === TYPE.NS || type === TYPE.SOA) return 'NS and SOA records are made from the setting nameservers';
  // RFC 6895 §3.1
  if (type === TYPE.OPT || (type >= 128 && type <= 255)) return `${typeName(type)} is not a type of data`;
  const isFromPool =
    owner === apex
      ? [...BINDING_TYPES, TYPE.A, TYPE.AAAA].includes(type)
      : owner === `_dns.${apex}` && BINDING_TYPES.includes(type);
  return isFromPool ? `${owner} is answered from the members, so it cannot have a static ${typeName(type)}` : undefined;
}

export class StaticRecords {
  readonly #origin: string;
  readonly #ttl: number;
  /** The sets of each name that exists, by type. A name that only has names below it has none (RFC 8020). */
  readonly byName = new Map<string, Map<number, RecordSet>>();

  /** `origin` is the zone's host name, and `ttl` is in seconds. */
  constructor(origin: string, ttl: number) {
    this.#origin = origin;
    this.#ttl = ttl;
    this.addName([`_dns.${origin}.`, `${origin}.`]);
  }

  /** Takes a name with those above it, as `suffixesOf` gives them. Gives its sets, unless it is outside the zone. */
  addName(suffixes: readonly string[]): Map<number, RecordSet> | undefined {
    const inZone = suffixes.slice(0, suffixes.indexOf(`${this.#origin}.`) + 1);
    for (const name of inZone) if (!this.byName.has(name)) this.byName.set(name, new Map());
    return inZone[0] === undefined ? undefined : this.byName.get(inZone[0]);
  }

  add(text: string): void {
    const { name, ttl = this.#ttl, type, data } = parseRecord(text, this.#origin);
    const suffixes = suffixesOf(name);
    const [owner = '.'] = suffixes;
    const sets = this.addName(suffixes);
    if (!sets) throw invalidArgument(`${owner} is outside the zone ${this.#origin}`);
    const conflict = conflictOf(owner, type, `${this.#origin}.`);
    if (conflict) throw invalidArgument(conflict);
    const set = sets.get(type) ?? { ttl, data: [] };
    sets.set(type, set);
    set.ttl = Math.min(set.ttl, ttl);
    if (!set.data.some((other) => equalBytes(other, data))) set.data.push(data);
    // RFC 2181 §10.1
    if (sets.has(TYPE.CNAME) && (sets.size > 1 || set.data.length > 1)) {
      throw invalidArgument(`${owner} has a CNAME, so it can have no other record`);
    }
  }

  /** The sets of a name in the zone, or those of the wildcard that covers it (RFC 4592 §3.3.1), or `undefined`. */
  find(suffixes: readonly string[]): ReadonlyMap<number, RecordSet> | undefined {
    const closest = suffixes.find((name) => this.byName.has(name));
    return this.byName.get(closest === suffixes[0] ? `${closest}` : `*.${closest}`);
  }
}
