// Domain names, on the wire (RFC 1035 §3.1, §4.1.4) and as text (§5.1). A label is any bytes, dots included, so
// names are kept and compared in wire form.

import { quote, wrongType } from '../base/arguments.js';
import { concat, type OwnedBytes } from '../base/bytes.js';
import { invalidArgument, unlessRefused } from '../base/errors.js';

export const HEADER_LENGTH = 12;

/** A compression pointer to the question's name, which also keeps the client's mix of cases. */
export const AS_ASKED = /* @__PURE__ */ Uint8Array.of(0xc0, HEADER_LENGTH);

const MAX_NAME_LENGTH = 255;
const MAX_LABEL_LENGTH = 63;
const POINTER = 0xc0;
/** A name has at most 127 labels, and no encoder needs more than a pointer for each. */
const MAX_POINTERS = 127;

/**
 * Checks the name at `offset` of a message, and gives the offset after it, or -1. Pointers must lead backwards and are
 * counted, which bounds the work. `labels` collects each label with its length byte.
 */
export function skipName(bytes: Uint8Array, offset: number, labels?: Uint8Array[]): number {
  let end = -1;
  let length = 1;
  let pointers = 0;
  for (let at = offset, start = offset; at < bytes.length; ) {
    const size = bytes[at] as number;
    if (size === 0) return end < 0 ? at + 1 : end;
    if (size <= MAX_LABEL_LENGTH) {
      length += 1 + size;
      if (length > MAX_NAME_LENGTH) return -1;
      labels?.push(bytes.subarray(at, at + 1 + size));
      at += 1 + size;
    } else {
      if (size < POINTER || at + 2 > bytes.length || ++pointers > MAX_POINTERS) return -1;
      const target = ((size - POINTER) << 8) | (bytes[at + 1] as number);
      if (target < HEADER_LENGTH || target >= start) return -1;
      if (end < 0) end = at + 2;
      at = start = target;
    }
  }
  return -1;
}

/** The name at `offset` of a message, uncompressed, and the offset after it. */
export function readName(bytes: Uint8Array, offset: number): { name: OwnedBytes; end: number } | undefined {
  const labels: Uint8Array[] = [];
  const end = skipName(bytes, offset, labels);
  return end < 0 ? undefined : { name: concat(...labels, Uint8Array.of(0)), end };
}

/** Case is an ASCII matter (RFC 4343). No length byte is a letter, so a whole name can be folded. */
const foldCase = (byte: number): number => (byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte);

export const lowerCaseName = (name: Uint8Array): OwnedBytes => Uint8Array.from(name, foldCase);

export function sameName(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (foldCase(a[i] as number) !== foldCase(b[i] as number)) return false;
  return true;
}

/** Printable ASCII that reads back as the same bytes: `\DDD` for the rest, and a backslash before each of `special`. */
export function escapeText(bytes: Uint8Array, special: string): string {
  let text = '';
  for (const byte of bytes) {
    const character = String.fromCharCode(byte);
    if (byte < 0x20 || byte > 0x7e) text += `\\${String(byte).padStart(3, '0')}`;
    else text += special.includes(character) ? `\\${character}` : character;
  }
  return text;
}

/** An uncompressed name as a zone file has it, with its final dot. Safe in a terminal. */
export function nameToText(name: Uint8Array): string {
  let text = '';
  for (let at = 0, size = name[0]; size; at += 1 + size, size = name[at]) {
    text += `${escapeText(name.subarray(at + 1, at + 1 + size), '."();\\@$').replaceAll(' ', '\\032')}.`;
  }
  return text || '.';
}

/** An uncompressed name and each name above it but the root, as text in lower case. The longest comes first. */
export function suffixesOf(name: Uint8Array): string[] {
  const suffixes: string[] = [];
  // Within a label, a dot or a backslash is escaped.
  const labels = nameToText(lowerCaseName(name)).match(/(?:\\.|[^.\\])+\./g) ?? [];
  for (const label of labels.reverse()) suffixes.unshift(label + (suffixes[0] ?? ''));
  return suffixes;
}

/** IDNA by the runtime's URL parser. The added label keeps it from reading a name that ends in digits as an address. */
function toAscii(name: string): string | undefined {
  if (/[\s/\\?#@:%]/.test(name)) return undefined;
  const ascii = unlessRefused(() => new URL(`https://${name}.x`).hostname.slice(0, -2));
  // React Native's parser has no IDNA, and gives the name back as it is.
  return ascii && /^[!-~]+$/.test(ascii) ? ascii : undefined;
}

/** Takes a name in any case, with or without its final dot, international or with the escapes of a zone file. */
export function encodeName(text: string): OwnedBytes {
  if (typeof text !== 'string') throw wrongType('the name', 'a string', text);
  const refuse = (reason: string): Error => invalidArgument(`${quote(text)} is not a domain name: ${reason}`);
  if (text.length > 4 * MAX_NAME_LENGTH) throw refuse(`it is longer than ${MAX_NAME_LENGTH} bytes`);
  if (text === '.') return Uint8Array.of(0);
  if (text.includes('://')) throw refuse('give the host alone, not a URL');
  const ascii = /^[!-~]*$/.test(text) ? text : toAscii(text);
  if (ascii === undefined) throw refuse('it has a space, or another character that names cannot have');

  const labels: number[][] = [[]];
  for (const [token] of ascii.matchAll(/\\\d{3}|\\\D|./g)) {
    const byte = token.length === 4 ? Number(token.slice(1)) : token.charCodeAt(token.length - 1);
    if (token === '\\' || byte > 0xff) throw refuse('an escape is a backslash with a character, or with 000 to 255');
    if (token === '.') labels.push([]);
    else labels.at(-1)?.push(byte);
  }
  if (labels.length > 1 && labels.at(-1)?.length === 0) labels.pop();
  if (labels.some((label) => label.length === 0)) throw refuse(text ? 'it has an empty label' : 'it is empty');
  if (labels.some((label) => label.length > MAX_LABEL_LENGTH)) {
    throw refuse(`a label is longer than ${MAX_LABEL_LENGTH} bytes`);
  }
  const name = Uint8Array.from([...labels.flatMap((label) => [label.length, ...label]), 0]);
  if (name.length > MAX_NAME_LENGTH) throw refuse(`it is longer than ${MAX_NAME_LENGTH} bytes`);
  return name;
}

/** In lower case and ASCII, without the final dot. It leaves room for the `_dns` label. */
export function readHostName(value: unknown, name = 'the name'): string {
  if (typeof value !== 'string') throw wrongType(name, 'a string', value);
  const host = nameToText(encodeName(value)).slice(0, -1).toLowerCase();
  if (/^[a-z\d_.-]{1,248}$/.test(host) && !/(^|\.)(\d+|0x[\da-f]*)$/.test(host)) return host;
  throw invalidArgument(`${name} must be a host name, got ${quote(value)}`);
}
