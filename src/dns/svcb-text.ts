// The data of SVCB and HTTPS records as a zone file has it (RFC 9460 §2.1 and Appendix A).

import { encodeName, escapeText, nameToText } from './names.js';
import { checkParams, type Svcb, sortedParams } from './svcb.js';
import { bytesOfText, keyNamed, malformed, nameOfKey, opaqueParam, paramFor, parseUint16 } from './svcb-params.js';
import { decodeString, splitFields } from './zone-text.js';

function formatParam([key, bytes]: [number, Uint8Array]): string {
  const param = paramFor(key);
  const text = escapeText(bytesOfText(param.format(param.decode(bytes))), '"\\');
  return nameOfKey(key) + (text && (/^[\w.,:/+=-]+$/.test(text) ? `=${text}` : `="${text}"`));
}

/** One line of printable ASCII. */
export const formatSvcb = (record: Svcb): string =>
  [record.priority, record.target, ...sortedParams(record).map(formatParam)].join(' ');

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
