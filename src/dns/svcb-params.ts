// The SvcParamKeys of RFC 9460 §7 and §8, and those that DNS servers add to them.

import { quote } from '../base/arguments.js';
import { copy, utf8 } from '../base/bytes.js';
import { invalidArgument } from '../base/errors.js';
import { unlessRefused } from '../primitives/types.js';
import { readUint16, writeUint16 } from './message.js';

/**
 * One key, with the ways between its value and the wire, and between its value and text. That text has one character
 * for each byte: it is what is left of a zone file's string once its quotes and escapes are undone.
 */
export interface SvcParam<Value> {
  readonly key: number;
  /** Left out where there is no registered name. */
  readonly name?: string;
  /** Gives `undefined` for bytes that are not in the key's format. */
  decode(bytes: Uint8Array): Value | undefined;
  /** Its result may yet be refused by `decode`, which holds the rules. */
  encode(value: Value): Uint8Array;
  parse(text: string): Value;
  format(value: Value): string;
}

export const malformed = (fault: string): Error => invalidArgument(`the SVCB record is malformed: ${fault}`);

export const bytesOfText = (text: string): Uint8Array => Uint8Array.from(text, (character) => character.charCodeAt(0));
export const textOfBytes = (bytes: Uint8Array): string => Array.from(bytes, (b) => String.fromCharCode(b)).join('');

export function parseUint16(text: string, what: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 0xffff) return Number(text);
  throw malformed(`${what} must be a number from 0 to 65535, got ${quote(text)}`);
}

/** Items of one size, and at least one. */
function splitEvenly(bytes: Uint8Array, size: number): Uint8Array[] | undefined {
  if (bytes.length === 0 || bytes.length % size !== 0) return undefined;
  return Array.from({ length: bytes.length / size }, (_, i) => bytes.subarray(i * size, (i + 1) * size));
}

function encodeUint16s(values: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(2 * values.length);
  for (const [i, value] of values.entries()) writeUint16(bytes, 2 * i, value);
  return bytes;
}

/** Appendix A.1: commas part the items, and an item's own commas and backslashes are escaped. */
function parseList(text: string): string[] {
  const items = [''];
  for (const [token] of text.matchAll(/\\[,\\]|[^,\\]+|./gs)) {
    if (token === '\\') throw malformed('in a list, only a comma or a backslash can follow a backslash');
    if (token === ',') items.push('');
    else items[items.length - 1] += token[0] === '\\' ? token.slice(1) : token;
  }
  return items;
}

const formatList = (items: readonly string[]): string => items.map((item) => item.replace(/[,\\]/g, '\\$&')).join(',');

/** §8: in increasing order, and never itself. */
export const MANDATORY: SvcParam<readonly number[]> = {
  key: 0,
  name: 'mandatory',
  decode(bytes) {
    const keys = splitEvenly(bytes, 2)?.map((key) => readUint16(key, 0));
    return keys?.every((key, i) => key > (keys[i - 1] ?? 0)) ? keys : undefined;
  },
  encode: (keys) => encodeUint16s(keys.toSorted((a, b) => a - b)),
  parse: (text) => parseList(text).map(keyNamed),
  format: (keys) => keys.map(nameOfKey).join(','),
};

/** §7.1. */
export const ALPN: SvcParam<readonly string[]> = {
  key: 1,
  name: 'alpn',
  decode(bytes) {
    const ids: string[] = [];
    for (let at = 0; at < bytes.length; ) {
      const end = at + 1 + (bytes[at] as number);
      if (end === at + 1 || end > bytes.length) return undefined;
      ids.push(textOfBytes(bytes.subarray(at + 1, end)));
      at = end;
    }
    return ids.length > 0 ? ids : undefined;
  },
  encode(ids) {
    if (ids.some((id) => id.length > 0xff)) throw malformed('a protocol in alpn is longer than 255 bytes');
    return bytesOfText(ids.map((id) => String.fromCharCode(id.length) + id).join(''));
  },
  parse: parseList,
  format: formatList,
};

const OPAQUE = { decode: copy, encode: copy, parse: bytesOfText, format: textOfBytes };

export const NO_DEFAULT_ALPN: SvcParam<Uint8Array> = {
  ...OPAQUE,
  key: 2,
  name: 'no-default-alpn',
  decode: (bytes) => (bytes.length === 0 ? bytes : undefined),
};

/** §7.2. */
export const PORT: SvcParam<number> = {
  key: 3,
  name: 'port',
  decode: (bytes) => (bytes.length === 2 ? readUint16(bytes, 0) : undefined),
  encode: (port) => encodeUint16s([port]),
  parse: (text) => parseUint16(text, 'port'),
  format: String,
};

/** By the runtime's URL parser, which refuses a bad address and spells a good one as RFC 5952 does. */
const canonicalHost = (host: string): string | undefined => unlessRefused(() => new URL(`https://${host}`).hostname);

function encodeIpv4(address: string): Uint8Array | undefined {
  const valid = /^[\d.]+$/.test(address) && canonicalHost(address) === address;
  return valid ? Uint8Array.from(address.split('.'), Number) : undefined;
}

function encodeIpv6(address: string): Uint8Array | undefined {
  const canonical = /^[\da-f:.]+$/i.test(address) ? canonicalHost(`[${address}]`)?.slice(1, -1) : undefined;
  if (canonical === undefined) return undefined;
  const [head = [], tail = []] = canonical.split('::').map((half) => half.match(/[^:]+/g) ?? []);
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return encodeUint16s(groups.map((group) => Number.parseInt(group, 16)));
}

function decodeIpv6(bytes: Uint8Array): string {
  const groups = Array.from({ length: 8 }, (_, i) => readUint16(bytes, 2 * i).toString(16));
  return (canonicalHost(`[${groups.join(':')}]`) as string).slice(1, -1);
}

/** §7.3. */
function addressHint(
  key: number,
  name: string,
  size: number,
  encode: (address: string) => Uint8Array | undefined,
  decode: (bytes: Uint8Array) => string,
): SvcParam<readonly string[]> {
  return {
    key,
    name,
    decode: (bytes) => splitEvenly(bytes, size)?.map(decode),
    encode(addresses) {
      const bytes = new Uint8Array(size * addresses.length);
      for (const [i, address] of addresses.entries()) {
        const encoded = encode(address);
        if (!encoded) throw malformed(`${quote(address)} is no address for ${name}`);
        bytes.set(encoded, size * i);
      }
      return bytes;
    },
    parse: parseList,
    format: formatList,
  };
}

export const IPV4HINT = /* @__PURE__ */ addressHint(4, 'ipv4hint', 4, encodeIpv4, (bytes) => bytes.join('.'));
export const IPV6HINT = /* @__PURE__ */ addressHint(6, 'ipv6hint', 16, encodeIpv6, decodeIpv6);

/** Encrypted ClientHello's configs, which a zone file has in base64. */
const ECH: SvcParam<Uint8Array> = {
  ...OPAQUE,
  key: 5,
  name: 'ech',
  parse(text) {
    const decoded = unlessRefused(() => atob(text));
    if (decoded === undefined) throw malformed('ech must be base64');
    return bytesOfText(decoded);
  },
  format: (bytes) => btoa(textOfBytes(bytes)),
};

const decodeUtf8 = (bytes: Uint8Array): string | undefined =>
  unlessRefused(() => new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes));

/** RFC 9461 §5: a relative URI template. */
export const DOHPATH: SvcParam<string> = {
  key: 7,
  name: 'dohpath',
  decode: decodeUtf8,
  encode: utf8,
  parse(text) {
    const path = decodeUtf8(bytesOfText(text));
    if (path === undefined) throw malformed('dohpath must be UTF-8');
    return path;
  },
  format: (path) => textOfBytes(utf8(path)),
};

/** A key whose value is any bytes. */
export const opaqueParam = (key: number): SvcParam<Uint8Array> => ({ ...OPAQUE, key });

/** `ObliviousDoHConfigs`, under the key of the early drafts. RFC 9230 registers none. */
export const ODOH_CONFIGS = /* @__PURE__ */ opaqueParam(32769);

const NAMED: readonly SvcParam<unknown>[] = [MANDATORY, ALPN, NO_DEFAULT_ALPN, PORT, IPV4HINT, ECH, IPV6HINT, DOHPATH];

export const paramFor = (key: number): SvcParam<unknown> =>
  NAMED.find((param) => param.key === key) ?? opaqueParam(key);

export const nameOfKey = (key: number): string => paramFor(key).name ?? `key${key}`;

/** §2.1: a registered name, or "key" and a number with no leading zero. */
export function keyNamed(name: string): number {
  const digits = /^key(0|[1-9]\d*)$/.exec(name)?.[1];
  const key = digits ? parseUint16(digits, 'a key') : NAMED.find((param) => param.name === name)?.key;
  if (key === undefined) throw malformed(`${quote(name)} is not a key`);
  return key;
}
