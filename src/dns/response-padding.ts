// Padding a response that another server made (RFC 7830, RFC 8467 §4.1), wherever that server put its OPT record.

import { concat, uint16 } from '../base/bytes.js';
import { encodeOpt, OPTION, padMessage, RESPONSE_BLOCK, UDP_PAYLOAD_SIZE, withoutOptions } from './edns.js';
import { type DnsMessage, HEADER, MAX_DNS_LENGTH, type RecordSpan, readMessage, TYPE, writeUint16 } from './message.js';
import { readName } from './names.js';

/** The sizes of common clients' buffers. A response that fits one of them must still fit when it is padded. */
const BUFFER_SIZES = [UDP_PAYLOAD_SIZE, 4096];

/** SIG(0) and TSIG, which sign the whole message. */
const SIGNATURE_TYPES = [24, 250];

/** The types in use whose data may have compressed names (RFC 3597 §4): the first name's offset, and their number. */
const COMPRESSED_NAMES: Readonly<Record<number, readonly [offset: number, count: number]>> = {
  [TYPE.NS]: [0, 1],
  [TYPE.CNAME]: [0, 1],
  [TYPE.SOA]: [0, 2],
  [TYPE.PTR]: [0, 1],
  [TYPE.MX]: [2, 1],
  [TYPE.SRV]: [6, 1],
};

/** A record without compression pointers, which can therefore be moved. */
function uncompressed(bytes: Uint8Array, { type, start, dataStart, end }: RecordSpan): Uint8Array {
  const upToEnd = bytes.subarray(0, end);
  const [offset, count] = COMPRESSED_NAMES[type] ?? [0, 0];
  let at = dataStart + offset;
  const parts = [upToEnd.subarray(dataStart, at)];
  for (let i = 0; i < count; i++) {
    const found = readName(upToEnd, at);
    if (!found) break;
    parts.push(found.name);
    at = found.end;
  }
  const data = concat(...parts, upToEnd.subarray(at));
  const owner = readName(bytes, start)?.name as Uint8Array;
  return concat(owner, bytes.subarray(dataStart - 10, dataStart - 2), uint16(data.length), data);
}

/** The same records with the OPT record last, which is added if there is none. Gives `undefined` if it is too long. */
function withOptLast(message: DnsMessage, dnssec: boolean): DnsMessage | undefined {
  const { bytes, records, opt } = message;
  if (opt?.end === bytes.length) return message;
  if (opt) {
    const moved = records.filter(({ start }) => start > opt.start).map((record) => uncompressed(bytes, record));
    return readMessage(concat(bytes.subarray(0, opt.start), ...moved, bytes.subarray(opt.start, opt.end)));
  }
  const extended = concat(bytes, encodeOpt(dnssec));
  writeUint16(extended, HEADER.additional, records.filter(({ section }) => section === 'additional').length + 1);
  return readMessage(extended);
}

/**
 * Pads a response to a query that has EDNS, whose DO flag is `dnssec`. The padding stops at a common buffer size and at
 * `maxLength`, and is left out if there is no room for it. Gives `undefined` for a signed message, which cannot change.
 */
export function padResponse(response: DnsMessage, dnssec: boolean, maxLength = MAX_DNS_LENGTH): Uint8Array | undefined {
  const last = response.records.at(-1);
  if (last?.section === 'additional' && SIGNATURE_TYPES.includes(last.type)) return undefined;
  const unpadded = withoutOptions(response, [OPTION.PADDING]);
  const limit = BUFFER_SIZES.find((size) => unpadded.length <= size) ?? maxLength;
  const paddable = withOptLast(response, dnssec);
  return (paddable && padMessage(paddable, RESPONSE_BLOCK, limit)) ?? unpadded;
}
