// As much of CBOR (RFC 8949) as a COSE_Key needs. The CBOR libraries need TextDecoder, which React Native lacks.

import { concat, type OwnedBytes } from '../base/bytes.js';
import { unlessRefused } from '../base/errors.js';
import { decodeUtf8Lossily } from '../base/text.js';
import { readBigEndian } from './der.js';

// The major types of §3.1.
const UNSIGNED = 0;
const NEGATIVE = 1;
const BYTES = 2;
const TEXT = 3;
const ARRAY = 4;
const MAP = 5;
const TAG = 6;

const FALSE = 20;
const TRUE = 21;
const INDEFINITE = 31;
const BREAK = 0xff;
/** §3.4.5.1: a byte string that holds CBOR. An mdoc carries its keys in this tag. */
const EMBEDDED_CBOR = 24;

/** Far more than any key has. It bounds the time and the depth of the recursion. */
const MAX_ITEMS = 256;

/**
 * The item that `bytes` start with and what follows it, or `undefined` if it is malformed. A map is a `Map`, embedded
 * CBOR is decoded, other tags are dropped, and a float or a simple value other than a boolean is `null`.
 */
export function readCbor(bytes: Uint8Array): { value: unknown; rest: Uint8Array } | undefined {
  let rest = bytes;
  let items = 0;

  function take(length: number): Uint8Array {
    if (length > rest.length) throw new RangeError('the item is cut short');
    const taken = rest.subarray(0, length);
    rest = rest.subarray(length);
    return taken;
  }

  /** Without a count, the list ends at a break (§3.2.2). */
  function readList<T>(count: number | undefined, read: () => T): T[] {
    const list = [];
    while (count === undefined ? rest[0] !== BREAK : list.length < count) list.push(read());
    if (count === undefined) take(1);
    return list;
  }

  function readMap(count: number | undefined): Map<unknown, unknown> {
    const entries = readList(count, () => [readItem(), readItem()] as const);
    const map = new Map(entries);
    // RFC 9052 §9: two readers could take different values from a label that is there twice.
    if (map.size !== entries.length) throw new RangeError('a label is repeated');
    return map;
  }

  function readEmbedded(): unknown {
    const [content, after] = [readItem(), rest];
    if (!ArrayBuffer.isView(content)) throw new RangeError('embedded CBOR must be a byte string');
    rest = content as Uint8Array;
    const value = readItem();
    rest = after;
    return value;
  }

  function readItem(): unknown {
    if (++items > MAX_ITEMS) throw new RangeError('there are too many items');
    const head = take(1)[0] as number;
    const [type, info] = [head >> 5, head & 0x1f];
    if (info === INDEFINITE && type === ARRAY) return readList(undefined, readItem);
    if (info === INDEFINITE && type === MAP) return readMap(undefined);
    if (info > 27) throw new RangeError('the head is reserved, or starts a string of indefinite length');
    const argument = info < 24 ? info : readBigEndian(take(1 << (info - 24)));
    if (type === UNSIGNED) return argument;
    if (type === NEGATIVE) return -1 - argument;
    if (type === BYTES) return take(argument);
    if (type === TEXT) return decodeUtf8Lossily(take(argument));
    if (type === ARRAY) return readList(argument, readItem);
    if (type === MAP) return readMap(argument);
    if (type === TAG) return argument === EMBEDDED_CBOR ? readEmbedded() : readItem();
    return info === TRUE || info === FALSE ? info === TRUE : null;
  }

  return unlessRefused(() => ({ value: readItem(), rest }));
}

/** For an argument below 256, which is the most that a curve's key needs. */
const encodeHead = (type: number, argument: number): Uint8Array =>
  argument < 24 ? Uint8Array.of((type << 5) | argument) : Uint8Array.of((type << 5) | 24, argument);

function encodeItem(item: number | Uint8Array): Uint8Array {
  if (typeof item !== 'number') return concat(encodeHead(BYTES, item.length), item);
  return item < 0 ? encodeHead(NEGATIVE, -1 - item) : encodeHead(UNSIGNED, item);
}

/** A map of small integers and short byte strings, in the order given. */
export const encodeCborMap = (entries: readonly (readonly [number, number | Uint8Array])[]): OwnedBytes =>
  concat(encodeHead(MAP, entries.length), ...entries.flat().map(encodeItem));
