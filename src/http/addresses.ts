// IP addresses as numbers, for telling clients apart. An IPv4 address is its mapped IPv6 form (RFC 4291 §2.5.5.2).

import { quote } from '../base/arguments.js';
import { toHex } from '../base/bytes.js';
import { invalidArgument } from '../base/errors.js';
import { encodeIpv4, encodeIpv6 } from '../dns/addresses.js';

const MAPPED = 0xffffn;

export function parseAddress(text: string): bigint | undefined {
  const isIpv6 = text.includes(':');
  const bytes = isIpv6 ? encodeIpv6(text.replace(/%.*/, '')) : encodeIpv4(text);
  return bytes && BigInt(`0x${isIpv6 ? '' : 'ffff'}${toHex(bytes)}`);
}

/** An IPv4 address as it is. An IPv6 address without its last 64 bits, which its owner can choose freely. */
export const networkOf = (address: bigint): bigint => (address >> 32n === MAPPED ? address : (address >> 64n) << 64n);

/** Reads an address, or a range such as `10.0.0.0/8`, and gives the test for being in it. */
export function readRange(text: string, name: string): (address: bigint) => boolean {
  const [, start = '', digits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const base = parseAddress(start);
  const hostBits = digits === undefined ? 0 : (start.includes(':') ? 128 : 32) - Number(digits);
  if (base === undefined || hostBits < 0) {
    throw invalidArgument(`each of ${name} must be an IP address or a range such as 10.0.0.0/8, got ${quote(text)}`);
  }
  const shift = BigInt(hostBits);
  return (address) => address >> shift === base >> shift;
}
