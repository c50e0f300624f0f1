// DNS stamps (draft-denis-dns-stamps): all that is needed to reach a server, in one `sdns://` string.

import { concat, EMPTY, toBase64Url, utf8 } from '../base/bytes.js';
import { invalidArgument, unlessRefused } from '../base/errors.js';
import { decodeBase64, decodeUtf8 } from '../base/text.js';

const SCHEME = 'sdns://';
/** Room for every field at its longest, with dozens of hashes and bootstrap addresses. */
const MAX_STAMP_LENGTH = 8192;
const PROPERTIES_LENGTH = 8;
/** Of a SHA-256 hash, and of an Ed25519 public key. */
const DIGEST_LENGTH = 32;

/** Each protocol's identifier and fields, in their order. */
const LAYOUTS = {
  dns: [0x00, 'properties', 'address'],
  dnscrypt: [0x01, 'properties', 'address', 'publicKey', 'providerName'],
  doh: [0x02, 'properties', 'address', 'hashes', 'host', 'path', 'bootstrap'],
  dot: [0x03, 'properties', 'address', 'hashes', 'host', 'bootstrap'],
  doq: [0x04, 'properties', 'address', 'hashes', 'host', 'bootstrap'],
  'odoh-target': [0x05, 'properties', 'host', 'path'],
  'dnscrypt-relay': [0x81, 'address'],
  'odoh-relay': [0x85, 'properties', 'address', 'hashes', 'host', 'path', 'bootstrap'],
} as const;

export interface Stamp {
  protocol: keyof typeof LAYOUTS;
  /** What the operator says of the server. */
  dnssec: boolean;
  noLogs: boolean;
  noFilter: boolean;
  /** An IP address, perhaps with a port; IPv6 in brackets. */
  address?: string;
  /** A host name, perhaps with a port. */
  host?: string;
  path?: string;
  providerName?: string;
  publicKey?: Uint8Array;
  /** SHA-256 of the to-be-signed part of certificates, of which the server's chain must have one. */
  certificateHashes: Uint8Array[];
  /** Plain resolvers that could find `host`. */
  bootstrap: string[];
}

const refuse = (reason: string): Error => invalidArgument(`not a DNS stamp: ${reason}`);

export const isStamp = (text: string): boolean => text.trimStart().slice(0, SCHEME.length).toLowerCase() === SCHEME;

class Fields {
  #rest: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#rest = bytes;
  }

  get done(): boolean {
    return this.#rest.length === 0;
  }

  take(length: number): Uint8Array {
    if (length > this.#rest.length) throw refuse('it is cut short');
    const taken = this.#rest.subarray(0, length);
    this.#rest = this.#rest.subarray(length);
    return taken;
  }

  byte(): number {
    return this.take(1)[0] as number;
  }

  /** LP(x). */
  one(): Uint8Array {
    return this.take(this.byte());
  }

  /** VLP(x1, …, xn): a length's top bit says that more follow. An empty set is written as one empty member. */
  set(): Uint8Array[] {
    const members: Uint8Array[] = [];
    for (let more = true; more; ) {
      const length = this.byte();
      more = length >= 0x80;
      members.push(this.take(length & 0x7f));
    }
    return members.filter((member) => member.length > 0);
  }
}

function textOf(bytes: Uint8Array, name: string, isValid: (text: string) => boolean): string {
  const text = decodeUtf8(bytes);
  if (text === undefined || /[\p{C}\s]/u.test(text) || !isValid(text)) throw refuse(`its ${name} is malformed`);
  return text;
}

/** A host and perhaps a port, with nothing that would end a URL's authority. */
const isHost = (text: string): boolean =>
  !/[/\\?#@%]|:0*$/.test(text) && unlessRefused(() => new URL(`https://${text}`)) !== undefined;

/** Published stamps also have a port alone. */
const isAddress = (text: string): boolean =>
  /^(\d+(\.\d+){3}|\[[\da-f:.]+\])?(:\d+)?$/i.test(text) && isHost(text.replace(/^:/, 'x:'));

function digestOf(bytes: Uint8Array, name: string): Uint8Array {
  if (bytes.length !== DIGEST_LENGTH) throw refuse(`its ${name} must be ${DIGEST_LENGTH} bytes, got ${bytes.length}`);
  return bytes;
}

function payloadOf(text: string): Uint8Array {
  if (text.length > MAX_STAMP_LENGTH) throw refuse(`it is longer than ${MAX_STAMP_LENGTH} characters`);
  if (!isStamp(text)) throw refuse(`it does not start with ${SCHEME}`);
  const encoded = text.trim().slice(SCHEME.length);
  const payload = /^[\w-]*=?=?$/.test(encoded) && decodeBase64(encoded);
  if (!payload) throw refuse(`what follows ${SCHEME} is not base64url`);
  return payload;
}

/** Reads a stamp of any protocol. A bad one is `INVALID_ARGUMENT`. No text in the result has a control character. */
export function parseStamp(text: string): Stamp {
  const fields = new Fields(payloadOf(text));
  const id = fields.byte();
  const protocol = (Object.keys(LAYOUTS) as Stamp['protocol'][]).find((name) => LAYOUTS[name][0] === id);
  if (!protocol) throw refuse(`unknown protocol ${id}`);
  const stamp: Stamp = {
    protocol,
    dnssec: false,
    noLogs: false,
    noFilter: false,
    certificateHashes: [],
    bootstrap: [],
  };
  const [, ...layout] = LAYOUTS[protocol];
  for (const field of layout) {
    if (field === 'properties') {
      const bits = fields.take(PROPERTIES_LENGTH)[0] as number;
      Object.assign(stamp, { dnssec: (bits & 1) !== 0, noLogs: (bits & 2) !== 0, noFilter: (bits & 4) !== 0 });
    } else if (field === 'address') {
      const address = fields.one();
      if (address.length > 0 || !layout.some((name) => name === 'host'))
        stamp.address = textOf(address, field, isAddress);
    } else if (field === 'hashes') {
      stamp.certificateHashes = fields.set().map((hash) => digestOf(hash, 'certificate hash'));
    } else if (field === 'publicKey') {
      stamp.publicKey = digestOf(fields.one(), 'public key');
    } else if (field === 'path') {
      stamp.path = textOf(fields.one(), field, (path) => path.startsWith('/'));
    } else if (field === 'bootstrap') {
      if (!fields.done)
        stamp.bootstrap = fields.set().map((address) => textOf(address, 'bootstrap address', isAddress));
    } else {
      stamp[field] = textOf(fields.one(), 'host name', isHost);
    }
  }
  if (!fields.done) throw refuse('there are bytes after its last field');
  return stamp;
}

/** LP(x), or a member of VLP(…) with the bit that says that more follow. */
function withLength(bytes: Uint8Array, more = 0): Uint8Array {
  if (bytes.length > 0xff) throw invalidArgument('a field of a DNS stamp holds at most 255 bytes');
  return concat(Uint8Array.of(bytes.length | more), bytes);
}

const setOf = (members: readonly Uint8Array[]): Uint8Array =>
  concat(...members.map((member, index) => withLength(member, index < members.length - 1 ? 0x80 : 0)));

/** The reverse of `parseStamp`. */
export function formatStamp(stamp: Stamp): string {
  const [id, ...layout] = LAYOUTS[stamp.protocol];
  const { dnssec, noLogs, noFilter, certificateHashes: hashes, bootstrap, publicKey = EMPTY } = stamp;
  const fields = layout.map((field) => {
    if (field === 'properties') return Uint8Array.of(+dnssec | (+noLogs << 1) | (+noFilter << 2), 0, 0, 0, 0, 0, 0, 0);
    if (field === 'hashes') return setOf(hashes.length > 0 ? hashes : [EMPTY]);
    if (field === 'bootstrap') return setOf(bootstrap.map(utf8));
    return withLength(field === 'publicKey' ? publicKey : utf8(stamp[field] ?? ''));
  });
  return SCHEME + toBase64Url(concat(Uint8Array.of(id), ...fields));
}
