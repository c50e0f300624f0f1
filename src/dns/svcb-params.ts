// The SvcParamKeys of RFC 9460 §7 and §8, and those that DNS servers add to them.

import { quote } from '../base/arguments.js';
import { concat, copy, fromCodeUnits, toBase64, uint16, utf8 } from '../base/bytes.js';
import { invalidArgument } from '../base/errors.js';
import { decodeBase64, decodeUtf8 } from '../base/text.js';
import { encodeIpv4, encodeIpv6, formatIpv6 } from './addresses.js';
import { readUint16 } from './message.js';

/**
 * One key, with the conversions of its value to and from wire form and text. The text has one character for each byte:
 * it is a zone file's string without its quotes and escapes.
 */
export interface SvcParam<Value> {
  readonly key: number;
  /** Left out where there is no registered name. */
  readonly name?: string;
  /** Gives `undefined` for bytes that are not in the key's format. */
  decode(bytes: Uint8Array): Value | undefined;
  /** Does not validate: `decode` does, and may refuse the result. */
  encode(value: Value): Uint8Array;
  parse(text: string): Value;
  format(value: Value): string;
}

export const malformed = (reason: string): Error => invalidArgument(`the SVCB record is malformed: ${reason}`);

export const bytesOfText = (text: string): Uint8Array => Uint8Array.from(text, (character) => character.charCodeAt(0));

export function parseUint16(text: string, what: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 0xffff) return Number(text);
  throw malformed(`${what} must be a number from 0 to 65535, got ${quote(text)}`);
}

/** Items of one size, and at least one. */
function splitEvenly(bytes: Uint8Array, size: number): Uint8Array[] | undefined {
  if (bytes.length === 0 || bytes.length % size !== 0) return undefined;
  return Array.from({ length: bytes.length / size }, (_, i) => bytes.subarray(i * size, (i + 1) * size));
}

/** Appendix A.1: commas separate the items, and an item's own commas and backslashes are escaped. */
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
  encode: (keys) => concat(...[...keys].sort((a, b) => a - b).map(uint16)),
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
      ids.push(fromCodeUnits(bytes.subarray(at + 1, end)));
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

const OPAQUE = { decode: copy, encode: copy, parse: bytesOfText, format: fromCodeUnits };

/** A key that has no value. */
const flagParam = (key: number, name: string): SvcParam<Uint8Array> => ({
  ...OPAQUE,
  key,
  name,
  decode: (bytes) => (bytes.length === 0 ? bytes : undefined),
});

export const NO_DEFAULT_ALPN = /* @__PURE__ */ flagParam(2, 'no-default-alpn');

/** §7.2. */
export const PORT: SvcParam<number> = {
  key: 3,
  name: 'port',
  decode: (bytes) => (bytes.length === 2 ? readUint16(bytes, 0) : undefined),
  encode: uint16,
  parse: (text) => parseUint16(text, 'port'),
  format: String,
};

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
export const IPV6HINT = /* @__PURE__ */ addressHint(6, 'ipv6hint', 16, encodeIpv6, formatIpv6);

/** Encrypted ClientHello's configs, which a zone file has in base64. */
const ECH: SvcParam<Uint8Array> = {
  ...OPAQUE,
  key: 5,
  name: 'ech',
  parse(text) {
    const decoded = decodeBase64(text);
    if (decoded === undefined) throw malformed('ech must be base64');
    return decoded;
  },
  format: toBase64,
};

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
  format: (path) => fromCodeUnits(utf8(path)),
};

/** RFC 9540 §4: the service can be reached through the Oblivious HTTP gateway on its host. */
export const OHTTP = /* @__PURE__ */ flagParam(8, 'ohttp');

/** A key whose value is any bytes. */
export const opaqueParam = (key: number): SvcParam<Uint8Array> => ({ ...OPAQUE, key });

/** `ObliviousDoHConfigs`, under the key of the early drafts. RFC 9230 registers none. */
export const ODOH_CONFIGS = /* @__PURE__ */ opaqueParam(32769);

/** The path of a target that serves no plain DoH, and so has no `dohpath`. The key is one for private use (§14.3.2). */
export const ODOH_PATH = /* @__PURE__ */ opaqueParam(65280);

const NAMED: readonly SvcParam<unknown>[] = [
  MANDATORY,
  ALPN,
  NO_DEFAULT_ALPN,
  PORT,
  IPV4HINT,
  ECH,
  IPV6HINT,
  DOHPATH,
  OHTTP,
];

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
