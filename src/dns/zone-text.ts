// The fields and strings of a zone file (RFC 1035 §5.1).

import { fromCodeUnits, utf8 } from '../base/bytes.js';
import { invalidArgument } from '../base/errors.js';

/** Room for the longest record with every byte escaped. */
const MAX_TEXT_LENGTH = 5 * 0xffff;

/** Splits at the white space that is neither quoted nor escaped. */
export function splitFields(text: string): string[] {
  if (text.length > MAX_TEXT_LENGTH) throw invalidArgument(`the record is longer than ${MAX_TEXT_LENGTH} characters`);
  const fields = [''];
  let quoted = false;
  for (const [token] of text.matchAll(/\\.|./gs)) {
    if (token === '"') quoted = !quoted;
    if (!quoted && /^[ \t\r\n]$/.test(token)) fields.push('');
    else fields[fields.length - 1] += token;
  }
  if (quoted) throw invalidArgument('a quotation is not closed');
  return fields.filter(Boolean);
}

/** Undoes the quotes and escapes, and gives one character for each byte. */
export function decodeString(field: string): string {
  const inner = field.startsWith('"') && field.endsWith('"') ? field.slice(1, -1) : field;
  return fromCodeUnits(utf8(inner)).replace(/\\\d{3}|\\\D|["\\]/g, (token) => {
    const byte = token.length === 4 ? Number(token.slice(1)) : token.charCodeAt(1);
    if (!(byte <= 0xff)) throw invalidArgument('a value has a stray quotation mark or a bad escape');
    return String.fromCharCode(byte);
  });
}
