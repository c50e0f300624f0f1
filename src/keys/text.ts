// Text as people and their tools save it. Every file that hpkit reads as text, hex or base64 comes through here.
// Each function takes time in step with its input, and says nothing about why it refuses: the input may be a secret.

import { hexToBytes } from '@noble/hashes/utils.js';
import type { OwnedBytes } from '../base/bytes.js';
import { unlessRefused } from '../primitives/types.js';

/** How many bytes `encodingOf` looks at. */
export const SNIFF_LENGTH = 1024;

/** By the byte-order mark; without one, UTF-16 shows itself by the zero byte beside each ASCII character. */
export function encodingOf(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const units = Math.min(bytes.length, SNIFF_LENGTH) >>> 1;
  let lean = 0;
  for (let i = 0; i < units; i++) lean += Number(bytes[2 * i + 1] === 0) - Number(bytes[2 * i] === 0);
  if (4 * Math.abs(lean) <= units) return 'utf-8';
  return lean > 0 ? 'utf-16le' : 'utf-16be';
}

/** A file can have several marks, each added by a tool that took the last for text. DOS tools end one with Ctrl-Z. */
export function withoutMarks(text: string): string {
  return text.slice(text.search(/[^\uFEFF]|$/), text.endsWith('\x1a') ? -1 : undefined);
}

/**
 * The text of a file in UTF-8 or UTF-16, with or without a byte-order mark. Line ends are left as they are.
 * Gives `undefined` for anything else: binary data, UTF-32, or a legacy code page beyond ASCII.
 */
export function decodeText(bytes: Uint8Array): string | undefined {
  const text = unlessRefused(() => new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes));
  return text === undefined || text.includes('\0') ? undefined : withoutMarks(text);
}

/** As `decodeText`, with U+FFFD for what it cannot decode: for formats in which only the ASCII counts. */
export const decodeTextLossily = (bytes: Uint8Array): string =>
  withoutMarks(new TextDecoder(encodingOf(bytes)).decode(bytes));

/** What is left of hex without its `0x`, white space, colons, commas and dashes. The digits are not yet checked. */
export function hexDigits(text: string): string | undefined {
  const groups = text.replace(/\b0x(?=[\da-f])/gi, ' ');
  // In "a:b" or "0x4, 0x1f" the leading zeros are missing, and joining the digits would give other bytes.
  return /(?:^|[\t :,-])[\da-f]\b/i.test(groups) ? undefined : groups.replace(/[\s:,-]+/g, '');
}

/** Hex in either case, with any of the separators that `hexDigits` drops; or `undefined`. */
export function decodeHex(text: string): OwnedBytes | undefined {
  const digits = hexDigits(text);
  return digits === undefined ? undefined : unlessRefused(() => hexToBytes(digits));
}

/** Base64 or base64url, with or without padding and white space; or `undefined`. */
export function decodeBase64(text: string): OwnedBytes | undefined {
  const unpadded = text.replace(/\s+/g, '').replace(/={1,2}$/, '');
  if (/[^\w+/-]/.test(unpadded)) return undefined;
  const binary = unlessRefused(() => atob(unpadded.replaceAll('-', '+').replaceAll('_', '/')));
  if (binary === undefined) return undefined;
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}
