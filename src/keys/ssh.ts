// SSH public keys: OpenSSH's one-line form, and the file format of RFC 4716. Only ECDSA keys are on curves that HPKE has.

import { invalidKey, unlessRefused, unsupported } from '../base/errors.js';
import { decodeBase64, decodeUtf8Lossily } from '../base/text.js';
import { readBigEndian } from './der.js';
import { type ClaimedKey, readUsable } from './parts.js';

/** A line of a .pub, authorized_keys or known_hosts file. Its base64 begins with a short length, and so with "AAAA". */
const KEY_IN_LINE = /(?:^|\s)(?:ssh|ecdsa|sk)-\S{1,50}[ \t]+(AAAA\S*)/;

const damaged = (): Error => invalidKey('the SSH public key is damaged or cut short');

/** RFC 5656 §3.1: the key's type, the curve and the point. */
function readBlob(base64: string): ClaimedKey {
  let rest: Uint8Array = decodeBase64(base64) ?? new Uint8Array(0);
  /** RFC 4251 §5: four bytes of length, and then the content. */
  function readString(): Uint8Array {
    const end = 4 + readBigEndian(rest.subarray(0, 4));
    if (end > rest.length) throw damaged();
    const content = rest.subarray(4, end);
    rest = rest.subarray(end);
    return content;
  }

  const type = decodeUtf8Lossily(readString());
  const bits = /^ecdsa-sha2-nistp(256|384|521)$/.exec(type)?.[1];
  if (!bits) {
    const kind = /^(ssh-(rsa|dss|ed25519)$|sk-)|-cert-/.exec(type)?.[0];
    const name =
      kind === 'sk-' ? 'security keys' : kind === '-cert-' ? 'certificates' : `keys of ${kind ?? 'this type'}`;
    throw unsupported(`SSH ${name} cannot be used: HPKE takes only plain ECDSA keys, as from "ssh-keygen -t ecdsa"`);
  }
  const [curve, publicBytes] = [decodeUtf8Lossily(readString()), readString()];
  if (curve !== `nistp${bits}` || rest.length > 0) throw damaged();
  return { structure: 'SSH public key', algorithm: `P-${bits}`, publicBytes };
}

/** RFC 4716 §3.3: a header has a colon, and a backslash at the end of its line continues it. */
function bodyOf(file: string): string {
  const lines = file.replace(/\\(\r\n?|\n)/g, '').split(/[\r\n]+/);
  return lines.filter((line) => !/:|----/.test(line)).join('');
}

/** In known_hosts, the marker `@revoked` forbids a key whatever other lines say of it: sshd(8). */
function readLines(text: string): ClaimedKey[] {
  const keys: string[] = [];
  const revoked = new Set<string>();
  for (const line of text.split(/[\r\n]+/)) {
    const match = /^\s*#/.test(line) ? null : KEY_IN_LINE.exec(line);
    if (!match) continue;
    const key = (match[1] as string).replace(/={1,2}$/, '');
    if (/@revoked(\s|$)/i.test(line.slice(0, match.index))) revoked.add(key);
    else keys.push(key);
  }
  const valid = keys.filter((key) => !revoked.has(key));
  if (revoked.size === 0 || valid.some((key) => unlessRefused(() => readBlob(key)))) return readUsable(valid, readBlob);
  throw invalidKey('the SSH key is marked @revoked, and must not be used');
}

/** The SSH public keys in a text, which may be none. */
export function readSshKeys(text: string): ClaimedKey[] {
  const files = text.split('---- BEGIN SSH2 PUBLIC KEY ----').slice(1);
  if (files.length === 0) return readLines(text);
  return readUsable(files, (file) => readBlob(bodyOf(file.split('---- END', 1)[0] as string)));
}
