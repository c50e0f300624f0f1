// The data of SVCB and HTTPS records on the wire (RFC 9460 §2.2).

import { readInteger } from '../base/arguments.js';
import { concat, copy, type OwnedBytes, uint16 } from '../base/bytes.js';
import { readUint16 } from './message.js';
import { encodeName, nameToText, readName } from './names.js';
import { ALPN, MANDATORY, malformed, NO_DEFAULT_ALPN, nameOfKey, paramFor, type SvcParam } from './svcb-params.js';

const MAX_RDATA_LENGTH = 0xffff;
const TARGET_OFFSET = 2;
const PARAM_HEADER_LENGTH = 4;

export interface Svcb {
  /** Lower is better. Zero makes the record an alias. */
  readonly priority: number;
  /** As a zone file has it, with its final dot. */
  readonly target: string;
  /** Each key's value in wire form. */
  readonly params: ReadonlyMap<number, Uint8Array>;
}

export function getParam<Value>({ params }: Svcb, param: SvcParam<Value>): Value | undefined {
  const bytes = params.get(param.key);
  return bytes && param.decode(bytes);
}

/** An entry for `params`. */
export const withValue = <Value>(param: SvcParam<Value>, value: Value): [number, Uint8Array] => [
  param.key,
  param.encode(value),
];

/** Each value has its key's format, and the keys agree with each other (§2.4.3). An alias's are ignored (§2.4.2). */
export function checkParams(record: Svcb): void {
  const { params } = record;
  for (const [key, bytes] of params) {
    if (paramFor(key).decode(bytes) === undefined) throw malformed(`${nameOfKey(key)} has a value that it cannot have`);
  }
  if (record.priority === 0) return;
  const missing = getParam(record, MANDATORY)?.find((key) => !params.has(key));
  if (missing !== undefined) throw malformed(`${nameOfKey(missing)} is mandatory, and missing`);
  if (params.has(NO_DEFAULT_ALPN.key) && !params.has(ALPN.key)) throw malformed('no-default-alpn needs alpn');
}

export const sortedParams = ({ params }: Svcb): [number, Uint8Array][] => [...params].sort(([a], [b]) => a - b);

export function encodeSvcb(record: Svcb): OwnedBytes {
  checkParams(record);
  const priority = uint16(readInteger(record.priority, 'priority', 0, 0xffff));
  const params = sortedParams(record).map(([key, value]) => concat(uint16(key), uint16(value.length), value));
  const rdata = concat(priority, encodeName(record.target), ...params);
  if (rdata.length > MAX_RDATA_LENGTH) throw malformed(`it is longer than ${MAX_RDATA_LENGTH} bytes`);
  return rdata;
}

/** Reads RDATA, without its length. A malformed record is `INVALID_ARGUMENT`, and spoils its whole record set. */
export function decodeSvcb(rdata: Uint8Array): Svcb {
  if (rdata.length > MAX_RDATA_LENGTH) throw malformed(`it is longer than ${MAX_RDATA_LENGTH} bytes`);
  // A pointer must lead back into a message, and here there is none: so a compressed name is refused, as it must be.
  const target = readName(rdata, TARGET_OFFSET);
  if (!target) throw malformed('its target is not an uncompressed name');

  const params = new Map<number, Uint8Array>();
  for (let at = target.end, previous = -1; at < rdata.length; ) {
    const key = readUint16(rdata, at);
    const end = at + PARAM_HEADER_LENGTH + readUint16(rdata, at + 2);
    if (end > rdata.length) throw malformed('it ends within a parameter');
    if (key <= previous) throw malformed('its keys are not in increasing order');
    params.set(key, copy(rdata.subarray(at + PARAM_HEADER_LENGTH, end)));
    previous = key;
    at = end;
  }
  const record = { priority: readUint16(rdata, 0), target: nameToText(target.name), params };
  checkParams(record);
  return record;
}
