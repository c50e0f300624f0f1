// The data of SVCB and HTTPS records as a zone file has it (RFC 9460 §2.1 and Appendix A).

import { utf8 } from '../base/bytes.js';
import { encodeName, escapeText, nameToText } from './names.js';
import { checkParams, type Svcb, sortedParams } from './svcb.js';
import {
  bytesOfText,
  keyNamed,
  malformed,
  nameOfKey,
  opaqueParam,
  paramFor,
  parseUint16,
  textOfBytes,
} from './svcb-params.js';

/** Room for the longest record with every byte escaped. */
const MAX_TEXT_LENGTH = 5 * 0xffff;

function formatParam([key, bytes]: [number, Uint8Array]): string {
  const param = paramFor(key);
  const text = escapeText(bytesOfText(param.format(param.decode(bytes))), '"\\');
  return nameOfKey(key) + (text && (/^[\w.,:/+=-]+$/.test(text) ? `=${text}` : `="${text}"`));
}

/** One line of printable ASCII. */
export const formatSvcb = (record: Svcb): string =>
  [record.priority, record.target, ...sortedParams(record).map(formatParam)].join(' ');

/** Splits at the white space that is neither quoted nor escaped. */
function splitFields(text: string): string[] {
  if (text.length > MAX_TEXT_LENGTH) throw malformed(`its text is longer than ${MAX_TEXT_LENGTH} characters`);
  const fields = [''];
  let quoted = false;
  for (const [token] of text.matchAll(/\\.|./gs)) {
    if (token === '"') quoted = !quoted;
    if (!quoted && /^[ \t\r\n]$/.test(token)) fields.push('');
    else fields[fields.length - 1] += token;
  }
  if (quoted) throw malformed('a quotation is not closed');
  return fields.filter(Boolean);
}

/** Appendix A: undoes the quotes and escapes, and gives one character for each byte. */
function decodeString(field: string): string {
  const inner = field.startsWith('"') && field.endsWith('"') ? field.slice(1, -1) : field;
  return textOfBytes(utf8(inner)).replace(/\\\d{3}|\\\D|["\\]/g, (token) => {
    const byte = token.length === 4 ? Number(token.slice(1)) : token.charCodeAt(1);
    if (!(byte <= 0xff)) throw malformed('a value has a stray quotation mark or a bad escape');
    return String.fromCharCode(byte);
  });
}

function parseFields(fields: readonly string[]): Map<number, Uint8Array> {
  const params = new Map<number, Uint8Array>();
  for (const field of fields) {
    const [name = ''] = field.split('=', 1);
    const key = keyNamed(name);
    if (params.has(key)) throw malformed(`${nameOfKey(key)} is given twice`);
    // Under its number, even a known key has its value in wire form.
    const param = name === nameOfKey(key) ? paramFor(key) : opaqueParam(key);
    params.set(key, param.encode(param.parse(decodeString(field.slice(name.length + 1))) as never));
  }
  return params;
}

/** Reads the priority, the target and the parameters. A malformed record is `INVALID_ARGUMENT`. */
export function parseSvcb(text: string): Svcb {
  const [priority = '', target = '', ...fields] = splitFields(text);
  const record = {
    priority: parseUint16(priority, 'the priority'),
    target: nameToText(encodeName(target)),
    params: parseFields(fields),
  };
  checkParams(record);
  return record;
}
