// How long a response may be kept, and what it looks like after a while in a cache.

import { copy, type OwnedBytes } from '../base/bytes.js';
import { type DnsMessage, RCODE, type RecordSpan, readUint32, TYPE, writeUint32 } from './message.js';

const MAX_TTL = 0x7fffffff;
/** Two root names and five 32-bit fields, of which MINIMUM is the last. */
const MIN_SOA_LENGTH = 22;

const isNegativeSoa = ({ type, section, dataStart, end }: RecordSpan): boolean =>
  type === TYPE.SOA && section === 'authority' && end - dataStart >= MIN_SOA_LENGTH;

/** A TTL with its top bit set means zero (RFC 2181 §8). A negative answer's SOA counts its MINIMUM too (RFC 2308 §5). */
function ttlOf(bytes: Uint8Array, record: RecordSpan): number {
  const ttl = record.ttl > MAX_TTL ? 0 : record.ttl;
  return isNegativeSoa(record) ? Math.min(ttl, readUint32(bytes, record.end - 4)) : ttl;
}

/** In seconds: the least of the TTLs. Zero for an error, a truncated response, and a negative one without an SOA. */
export function cacheLifetime({ bytes, records, rcode, truncated, question }: DnsMessage): number {
  if (truncated || (rcode !== RCODE.NOERROR && rcode !== RCODE.NXDOMAIN)) return 0;
  const isAnswer = ({ section, type }: RecordSpan): boolean =>
    section === 'answer' && (type === question?.type || question?.type === TYPE.ANY);
  if (!(rcode === RCODE.NOERROR && records.some(isAnswer)) && !records.some(isNegativeSoa)) return 0;
  return records.reduce(
    (least, record) => (record.type === TYPE.OPT ? least : Math.min(least, ttlOf(bytes, record))),
    MAX_TTL,
  );
}

/** A copy whose TTLs are first capped, then reduced by `seconds`. Signatures cover the original TTL and stay valid. */
export function aged({ bytes, records }: DnsMessage, seconds: number, maxTtl = MAX_TTL): OwnedBytes {
  const changed = copy(bytes);
  for (const record of records) {
    // The OPT record keeps flags where others keep a TTL.
    if (record.type === TYPE.OPT) continue;
    writeUint32(changed, record.dataStart - 6, Math.max(Math.min(ttlOf(bytes, record), maxTtl) - seconds, 0));
  }
  return changed;
}
