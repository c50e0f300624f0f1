// Finds the format of a caller's input, and takes the input apart. Nothing here checks a key.

import { describe, isPlainObject, readBytes } from '../base/arguments.js';
import { copy, toBase64Url, utf8 } from '../base/bytes.js';
import { invalidArgument, invalidKey, unlessRefused } from '../base/errors.js';
import { decodeBase64, decodeHex, decodeTextLossily } from '../base/text.js';
import { readDer } from './asn1.js';
import { asCoseKey, decodeCoseKeys, readCoseKey } from './cose.js';
import { isJwk, readJwk } from './jwk.js';
import { readKmsReply } from './kms.js';
import { type ClaimedKey, readUsable } from './parts.js';
import { isPem, readPem } from './pem.js';
import type { RawBytes } from './raw.js';
import { ageKey, prefixedKey, tinkKeyset } from './refusals.js';
import { readSshKeys } from './ssh.js';
import { splitPrefix, unfence, unquote } from './wrappers.js';

const MAX_KEY_FILE_LENGTH = 1 << 20;

/** Input that says what it is. A file can hold a key more than once, such as beside its certificate. */
export interface LabelledInput {
  readonly format: 'PEM' | 'DER' | 'JWK' | 'CBOR' | 'text' | 'a KMS reply';
  readonly keys: readonly ClaimedKey[];
}

export interface RawInput extends RawBytes {
  readonly format: 'binary' | 'hex' | 'base64';
}

const TINK_TYPE_URL = 'type.googleapis.com/google.crypto.tink.';

function checkSize({ length }: { length: number }): void {
  if (length > MAX_KEY_FILE_LENGTH) throw invalidKey('the input is over 1 MiB, far too large for a key');
}

/** Random bytes as short as the shortest key pass this less than once in 10^9 times. */
function isText(text: string): boolean {
  if (text.includes('"kty"')) return true;
  if (/[^\t\n\r -~\u00a0-\ufffc]/.test(text)) return false;
  return 4 * text.replace(/[\s -~]+/g, '').length <= text.length;
}

function readObject(object: Record<string, unknown>): LabelledInput {
  if ('primaryKeyId' in object || 'encryptedKeyset' in object) throw tinkKeyset();
  const keys = readKmsReply(object);
  if (keys) return { format: 'a KMS reply', keys };
  if (isJwk(object) || 'ciphertext' in object) return { format: 'JWK', keys: [readJwk(object)] };
  throw invalidKey(
    'the JSON object has no "kty" member, as a JWK has, and is not a KMS reply: give only the member that holds the key',
  );
}

function readLabelled(bytes: Uint8Array, text: string, needsPrivate: boolean): LabelledInput | undefined {
  // The binary formats go first: a certificate's fields or a key's id may spell anything.
  const der = readDer(bytes);
  if (der) return { format: 'DER', keys: [der] };
  const coseKeys = decodeCoseKeys(bytes);
  if (coseKeys.length > 0) return { format: 'CBOR', keys: readUsable(coseKeys, readCoseKey) };

  // The parser's own error is dropped, since it quotes its input.
  const json: unknown = /^\s*\{/.test(text) && unlessRefused(() => JSON.parse(text.trim()));
  if (isPlainObject(json) && (isJwk(json) || !isPem(text))) return readObject(json);
  if (isPem(text)) return { format: 'PEM', keys: readPem(text, needsPrivate) };
  const sshKeys = readSshKeys(text);
  if (sshKeys.length > 0) return { format: 'text', keys: sshKeys };

  if (text.includes(TINK_TYPE_URL)) throw tinkKeyset();
  if (/^age1[a-z\d]{58}|^AGE-(SECRET-KEY|PLUGIN)-/m.test(text)) throw ageKey();
  return undefined;
}

/** Whether an encoder could have written the text: one alphabet, no spaces, and no stray bits at the end. */
function isTidyBase64(text: string, bytes: Uint8Array): boolean {
  if (/[+/]/.test(text) && /[-_]/.test(text)) return false;
  return (
    text
      .replace(/[\r\n=]/g, '')
      .replaceAll('+', '-')
      .replaceAll('/', '_') === toBase64Url(bytes)
  );
}

function jsonHint(text: string): string {
  if (text.includes('\uFFFD')) return 'save it as UTF-8';
  if (/\bkty\b/.test(text) && !text.includes('"kty')) return 'it needs double quotes, which a shell may have removed';
  return 'look for a comment, a stray comma, or text around it';
}

function decodeRawText(text: string): RawInput | undefined {
  if (text === '') throw invalidKey('the input is empty');
  if (/^\[|^\{|\n\{|"kty"/.test(text)) {
    throw invalidKey(`the input looks like a JWK or other JSON, but is not a valid JSON object: ${jsonHint(text)}`);
  }
  const hex = decodeHex(text);
  if (hex) return { format: 'hex', bytes: hex };
  // Hex that has lost digits would pass for base64, and could come out at a key's length.
  if (!/[^\da-f\s:,x-]/i.test(text)) {
    throw invalidKey(
      'the input looks like hex, but a digit is missing or extra: if it was printed as a number, put a 0 before it',
    );
  }
  const base64 = decodeBase64(text);
  return base64 && { format: 'base64', bytes: base64, isUntidy: !isTidyBase64(text, base64) };
}

function readEncoded(input: unknown, needsPrivate: boolean): LabelledInput | RawInput {
  const isString = typeof input === 'string';
  if (isString) checkSize(input);
  const given = isString ? utf8(input) : readBytes(input, 'the key', 'bytes, a string or a JWK');
  checkSize(given);
  const bytes = copy(given);
  const decoded = decodeTextLossily(bytes);
  // PEM is found wherever it is, even among other code blocks.
  const fenced = isPem(decoded) ? undefined : unfence(decoded);
  const text = unquote(fenced ?? decoded);

  const labelled = readLabelled(bytes, text, needsPrivate);
  if (labelled) return labelled;
  if (!isString && fenced === undefined && !isText(decoded)) return { format: 'binary', bytes };

  // Hex or base64 may hold DER, CBOR or a whole file, as secret stores keep one.
  const raw = decodeRawText(text);
  const inner = raw && readLabelled(raw.bytes, decodeTextLossily(raw.bytes), needsPrivate);
  if (inner) return inner;
  const prefix = splitPrefix(text)?.prefix;
  if (prefix) throw prefixedKey(prefix);
  if (raw) return raw;
  throw invalidKey('the input is not a key: it is text, but neither PEM, a JWK, hex nor base64');
}

export function readInput(input: unknown, needsPrivate: boolean): LabelledInput | RawInput {
  const coseKey = asCoseKey(input);
  if (coseKey) return { format: 'CBOR', keys: [readCoseKey(coseKey)] };
  // WebCrypto and Node give a key pair as a plain object.
  const type = describe(isPlainObject(input) ? input.privateKey : input);
  if (type === 'CryptoKey' || type === 'KeyObject') {
    throw invalidArgument(`the key must be bytes, a string or a JWK, got a ${type}: convert it with from${type}`);
  }
  return isPlainObject(input) ? readObject(input) : readEncoded(input, needsPrivate);
}
