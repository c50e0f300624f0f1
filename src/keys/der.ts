// DER (X.690 §10). It is read one level at a time, so deep nesting costs nothing unless a caller asks for it.

import { concat, hexConstant, type OwnedBytes } from '../base/bytes.js';

export const INTEGER = 0x02;
export const BIT_STRING = 0x03;
export const OCTET_STRING = 0x04;
export const NULL = 0x05;
export const OID = 0x06;
export const SEQUENCE = 0x30;
export const IMPLICIT_0 = 0x80;
export const IMPLICIT_1 = 0x81;
export const EXPLICIT_0 = 0xa0;
export const EXPLICIT_1 = 0xa1;

export interface Element {
  readonly tag: number;
  readonly content: Uint8Array;
}

/** A certificate's body has ten fields at most, and nothing else that is read has as many. */
const MAX_FIELDS = 10;

/** X.690 §8.1.3: a length below 128 is one byte. Any other is 128 plus the count of its bytes, and then those bytes. */
function encodeLength(length: number): number[] {
  const digits = [];
  for (let rest = length; rest > 0; rest >>>= 8) digits.unshift(rest & 0xff);
  return length < 0x80 ? [length] : [0x80 | digits.length, ...digits];
}

/** The element that `bytes` start with, and what follows it. */
export function readElement(bytes: Uint8Array): (Element & { rest: Uint8Array }) | undefined {
  const [tag, first] = bytes;
  if (tag === undefined || first === undefined) return undefined;
  const start = first < 0x80 ? 2 : 2 + (first & 0x7f);
  const length = first < 0x80 ? first : readBigEndian(bytes.subarray(2, start));
  const end = start + length;
  // X.690 §10.1 allows only the shortest encoding of a length.
  if (end > bytes.length || encodeLength(length)[0] !== first) return undefined;
  return { tag, content: bytes.subarray(start, end), rest: bytes.subarray(end) };
}

/** An unsigned integer. It is exact up to 2^53, and callers refuse far smaller values. */
export const readBigEndian = (bytes: Uint8Array): number => bytes.reduce((value, byte) => 256 * value + byte, 0);

/** The elements that fill `bytes` exactly; none if they do not. */
function readElements(bytes: Uint8Array): Element[] {
  const elements: Element[] = [];
  for (let rest = bytes; rest.length > 0; ) {
    const element = readElement(rest);
    if (!element || elements.length === MAX_FIELDS) return [];
    elements.push(element);
    rest = element.rest;
  }
  return elements;
}

/** The one element that fills `bytes`. */
export function readSoleElement(bytes: Uint8Array): Element | undefined {
  const element = readElement(bytes);
  return element?.rest.length === 0 ? element : undefined;
}

export const fieldsOf = (element: Element | undefined): Element[] =>
  element?.tag === SEQUENCE ? readElements(element.content) : [];

/** One element. A part that is a string is a constant in hex. */
export function encode(tag: number, ...parts: readonly (Uint8Array | string)[]): OwnedBytes {
  const content = concat(...parts.map((part) => (typeof part === 'string' ? hexConstant(part) : part)));
  return concat(Uint8Array.of(tag, ...encodeLength(content.length)), content);
}
