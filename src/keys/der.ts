// DER (X.690 §10), one level at a time, so that nesting costs nothing that a caller does not ask for.

import { DER } from '@noble/curves/abstract/der.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { unlessRefused } from '../primitives/types.js';

export const INTEGER = 0x02;
export const BIT_STRING = 0x03;
export const OCTET_STRING = 0x04;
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

/** The element that `bytes` start with, and what follows it. */
export function readElement(bytes: Uint8Array): (Element & { rest: Uint8Array }) | undefined {
  const tag = bytes[0] as number;
  const read = unlessRefused(() => DER._tlv.decode(tag, bytes));
  return read && { tag, content: read.v, rest: read.l };
}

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

/** One element, in hex. Its parts are bytes, or hex from earlier calls. */
export const encode = (tag: number, ...parts: readonly (Uint8Array | string)[]): string =>
  DER._tlv.encode(tag, parts.map((part) => (typeof part === 'string' ? part : bytesToHex(part))).join(''));
