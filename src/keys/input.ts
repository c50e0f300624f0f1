// Tells what kind of thing a caller's input is, and takes it apart. Nothing here checks a key.

import { isPlainObject, readBytes } from '../base/arguments.js';
import { copy, utf8 } from '../base/bytes.js';
import { invalidKey } from '../base/errors.js';
import { unlessRefused } from '../primitives/types.js';
import { readDer } from './asn1.js';
import { readJwk } from './jwk.js';
import { type ClaimedKey, foreignKey } from './parts.js';
import { isPem, readPem } from './pem.js';
import { decodeBase64, decodeHex, decodeTextLossily } from './text.js';

const MAX_KEY_FILE_LENGTH = 1 << 20;

/** Input that says what it is. A PEM file can hold a key more than once, such as beside its certificate. */
export interface LabelledInput {
  readonly format: 'PEM' | 'DER' | 'JWK';
  readonly keys: readonly ClaimedKey[];
}

export interface RawInput {
  readonly format: 'binary' | 'hex' | 'base64';
  readonly bytes: Uint8Array;
}

function checkSize({ length }: { length: number }): void {
  if (length > MAX_KEY_FILE_LENGTH) throw invalidKey('the input is over 1 MiB, far too large for a key');
}

/** Random bytes as short as the shortest key pass this less than once in 10^11 times. */
function isText(text: string): boolean {
  if (text.includes('"kty"')) return true;
  if (/[^\t\n\r -~\u00a0-\ufffc]/.test(text)) return false;
  return 4 * text.replace(/[\s -~]+/g, '').length <= text.length;
}

function readLabelled(bytes: Uint8Array, text: string, needsPrivate: boolean): LabelledInput | undefined {
  // DER goes first: a certificate's own fields may spell anything.
  const der = readDer(bytes);
  if (der) return { format: 'DER', keys: [der] };
  // The parser's own error is dropped, since it quotes its input.
  const json: unknown = /^\s*\{/.test(text) && unlessRefused(() => JSON.parse(text.trim()));
  if (isPlainObject(json) && (json.kty !== undefined || json.keys !== undefined || !isPem(text))) {
    return { format: 'JWK', keys: [readJwk(json)] };
  }
  return isPem(text) ? { format: 'PEM', keys: readPem(text, needsPrivate) } : undefined;
}

function decodeRawText(text: string): RawInput {
  if (text === '') throw invalidKey('the input is empty');
  if (/^[[{]|"kty"/.test(text)) {
    const causes = text.includes('\uFFFD')
      ? 'save it as UTF-8'
      : 'look for a comment, a stray comma, or text around it';
    throw invalidKey(`the input looks like a JWK, but is not a valid JSON object: ${causes}`);
  }
  if (/^(ssh|ecdsa|sk)-\S{1,40} AAAA|^---- BEGIN SSH2/.test(text)) throw foreignKey('SSH');
  if (/^age1[a-z\d]{58}|^AGE-SECRET-KEY-/m.test(text)) throw foreignKey('age');

  const hex = decodeHex(text);
  if (hex) return { format: 'hex', bytes: hex };
  // Hex that has lost digits would pass for base64, and could come out at a key's length.
  if (!/[^\da-f\s:,x-]/i.test(text)) throw invalidKey('the input looks like hex, but a digit is missing or extra');
  const base64 = decodeBase64(text);
  if (base64) return { format: 'base64', bytes: base64 };
  throw invalidKey('the input is not a key: it is text, but neither PEM, a JWK, hex nor base64');
}

/** As a value is copied out of a shell script, an environment file or JSON. */
function unquote(text: string): string {
  const trimmed = text.trim();
  return /^["']/.test(trimmed) && trimmed.at(-1) === trimmed[0] ? trimmed.slice(1, -1).trim() : trimmed;
}

export function readInput(input: unknown, needsPrivate: boolean): LabelledInput | RawInput {
  if (isPlainObject(input)) return { format: 'JWK', keys: [readJwk(input)] };

  const isString = typeof input === 'string';
  if (isString) checkSize(input);
  const given = isString ? utf8(input) : readBytes(input, 'the key', 'bytes, a string or a JWK');
  checkSize(given);
  const bytes = copy(given);
  const decoded = decodeTextLossily(bytes);
  const text = unquote(decoded);

  const labelled = readLabelled(bytes, text, needsPrivate);
  if (labelled) return labelled;
  if (!isString && !isText(decoded)) return { format: 'binary', bytes };

  // Hex or base64 may hold DER, or a whole file, as secret stores keep one.
  const raw = decodeRawText(text);
  return readLabelled(raw.bytes, decodeTextLossily(raw.bytes), needsPrivate) ?? raw;
}
