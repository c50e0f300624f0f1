// A gateway's keys as people save them in a file: as they were served, in hex, or in base64.

import { fromCodeUnits } from '../../base/bytes.js';
import { decodeBase64, decodeHex, decodeText, encodingOf, kindOfText, savedBytes } from '../../base/text.js';
import { OhttpError } from '../errors.js';
import { type KeyConfig, parseKeyConfigs } from './key-config.js';

const BARE_KEY = 'this is a public key alone, without the key id and the algorithms that a gateway publishes';

function causeInText(text: string): string | undefined {
  // A sentence can be the base64 of 32 bytes too.
  const decoded = decodeHex(text) ?? (/\w \w/.test(text) ? undefined : decodeBase64(text));
  return text.includes('PUBLIC KEY-----') || decoded?.length === 32 ? BARE_KEY : undefined;
}

function causeInBytes(file: Uint8Array): string | undefined {
  if (fromCodeUnits(file.subarray(0, 5)) === 'HTTP/') return 'the headers were saved too; leave out the -i of curl';
  // Text in a legacy code page has been named already.
  if (kindOfText(file)) return undefined;
  const hasReplacement = file.some((byte, i) => byte === 0xef && file[i + 1] === 0xbf && file[i + 2] === 0xbd);
  const hasMark = (file[0] as number) >= 0xef && (file[1] as number) >= 0xbb;
  // A list ends in the id of a cipher, which is never a line feed.
  return hasReplacement || hasMark || file.at(-1) === 0x0a || encodingOf(file) !== 'utf-8'
    ? 'the bytes were saved as text, which changed them; save them with curl -o, not with > or an editor'
    : undefined;
}

export function parseSavedKeys(file: Uint8Array): KeyConfig[] {
  try {
    return parseKeyConfigs(savedBytes(file));
  } catch (error) {
    const text = decodeText(file);
    const cause = error instanceof OhttpError && (text === undefined ? causeInBytes(file) : causeInText(text));
    throw cause ? new OhttpError('INVALID_CONFIGS', `not Oblivious HTTP keys: ${cause}`) : error;
  }
}
