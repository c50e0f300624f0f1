// IP addresses, between their text and their bytes.

import { unlessRefused } from '../base/errors.js';
import { readUint16 } from './message.js';

/** By the runtime's URL parser, which refuses a bad address. */
const canonicalHost = (host: string): string | undefined => unlessRefused(() => new URL(`https://${host}`).hostname);

export function encodeIpv4(address: string): Uint8Array | undefined {
  const valid = /^[\d.]+$/.test(address) && canonicalHost(address) === address;
  return valid ? Uint8Array.from(address.split('.'), Number) : undefined;
}

export function encodeIpv6(address: string): Uint8Array | undefined {
  const canonical = /^[\da-f:.]+$/i.test(address) ? canonicalHost(`[${address}]`)?.slice(1, -1) : undefined;
  if (canonical === undefined) return undefined;
  const [head = [], tail = []] = canonical.split('::').map((half) => half.match(/[^:]+/g) ?? []);
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return Uint8Array.from(groups.map((group) => Number.parseInt(group, 16)).flatMap((value) => [value >>> 8, value]));
}

/** In the short form of RFC 5952 §4. React Native's URL parser cannot make it, and clients need it there. */
export function formatIpv6(bytes: Uint8Array): string {
  const text = Array.from({ length: 8 }, (_, i) => readUint16(bytes, 2 * i).toString(16)).join(':');
  const [longest] = (text.match(/\b0(?::0)+\b/g) ?? []).sort((a, b) => b.length - a.length);
  return longest ? text.replace(new RegExp(`(^|:)${longest}(:|$)`), '::') : text;
}
