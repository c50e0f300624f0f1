// The OPT record (RFC 6891) and padding (RFC 7830, RFC 8467). Edits leave every byte before that record in its place.

import { concat, copy, type OwnedBytes, uint16 } from '../base/bytes.js';
import { type DnsMessage, HEADER, MAX_DNS_LENGTH, type RecordSpan, readUint16, TYPE, writeUint16 } from './message.js';

export const OPTION = { CLIENT_SUBNET: 8, COOKIE: 10, KEEPALIVE: 11, PADDING: 12, EXTENDED_ERROR: 15 } as const;

/** RFC 8467 §4.1. */
export const QUERY_BLOCK = 128;
export const RESPONSE_BLOCK = 468;

/** What fits in the smallest IPv6 packet, and so is never fragmented. */
export const UDP_PAYLOAD_SIZE = 1232;
const CLASSIC_UDP_SIZE = 512;

export const DNSSEC_OK = 0x8000;
const OPTION_HEADER_LENGTH = 4;

export interface EdnsOption {
  readonly code: number;
  readonly data: Uint8Array;
}

export const wantsDnssec = ({ opt }: DnsMessage): boolean => ((opt?.ttl ?? 0) & DNSSEC_OK) !== 0;

export const ednsVersionOf = ({ opt }: DnsMessage): number => ((opt?.ttl ?? 0) >>> 16) & 0xff;

/** The longest response to send to this client over UDP. */
export const udpSizeOf = ({ opt }: DnsMessage): number =>
  Math.min(Math.max(opt?.class ?? 0, CLASSIC_UDP_SIZE), UDP_PAYLOAD_SIZE);

export function readOptions({ bytes, opt }: DnsMessage): EdnsOption[] {
  const options: EdnsOption[] = [];
  for (let at = opt?.dataStart ?? 0; opt && at < opt.end; ) {
    const end = at + OPTION_HEADER_LENGTH + readUint16(bytes, at + 2);
    options.push({ code: readUint16(bytes, at), data: bytes.subarray(at + OPTION_HEADER_LENGTH, end) });
    at = end;
  }
  return options;
}

const lengthOf = (options: readonly EdnsOption[]): number =>
  options.reduce((length, { data }) => length + OPTION_HEADER_LENGTH + data.length, 0);

/** `head` is whatever comes before the OPT record's RDLENGTH. */
function appendOptions(head: Uint8Array, options: readonly EdnsOption[]): OwnedBytes {
  const length = lengthOf(options);
  const bytes = new Uint8Array(head.length + 2 + length);
  bytes.set(head);
  writeUint16(bytes, head.length, length);
  let at = head.length + 2;
  for (const { code, data } of options) {
    writeUint16(bytes, at, code);
    writeUint16(bytes, at + 2, data.length);
    bytes.set(data, at + OPTION_HEADER_LENGTH);
    at += OPTION_HEADER_LENGTH + data.length;
  }
  return bytes;
}

/** A new OPT record, which holds the bits of `rcode` that the header has no room for. */
export function encodeOpt(dnssec: boolean, rcode = 0, options: readonly EdnsOption[] = []): OwnedBytes {
  const fields = [TYPE.OPT, UDP_PAYLOAD_SIZE, (rcode >>> 4) << 8, dnssec ? DNSSEC_OK : 0];
  return appendOptions(concat(Uint8Array.of(0), ...fields.map(uint16)), options);
}

const additionalsBefore = ({ records }: DnsMessage, opt: RecordSpan): number =>
  records.filter(({ section, start }) => section === 'additional' && start < opt.start).length;

/**
 * Replaces the options, and the UDP size if one is given. A message without EDNS stays as it is. Additional records
 * after the OPT record are dropped, since moving them would break their compression pointers or their signature.
 */
export function withOptions(message: DnsMessage, options: readonly EdnsOption[], udpSize?: number): OwnedBytes {
  const { bytes, opt } = message;
  if (!opt) return copy(bytes);
  const edited = appendOptions(bytes.subarray(0, opt.dataStart - 2), options);
  if (opt.end < bytes.length) writeUint16(edited, HEADER.additional, additionalsBefore(message, opt) + 1);
  if (udpSize !== undefined) writeUint16(edited, opt.start + 3, udpSize);
  return edited;
}

/** As `withOptions`. A message with nothing to change stays whole. */
export function withoutOptions(message: DnsMessage, codes: readonly number[], udpSize?: number): OwnedBytes {
  const options = readOptions(message);
  const kept = options.filter(({ code }) => !codes.includes(code));
  const unchanged = kept.length === options.length && (udpSize === undefined || udpSize === message.opt?.class);
  return unchanged ? copy(message.bytes) : withOptions(message, kept, udpSize);
}

/** For a client that does not speak EDNS. What follows the OPT record goes with it. */
export function withoutEdns(message: DnsMessage): OwnedBytes {
  const { bytes, opt } = message;
  const edited = copy(bytes.subarray(0, opt?.start));
  if (opt) writeUint16(edited, HEADER.additional, additionalsBefore(message, opt));
  return edited;
}

/** The bytes that bring `length` to a multiple of `block`, or to `maxLength` if that comes first. */
export const paddingFor = (length: number, block: number, maxLength: number): number =>
  Math.min(Math.ceil(length / block) * block, maxLength) - length;

/**
 * Pads to a multiple of `block`, in place of any padding that was there. Gives `undefined` when that cannot be done
 * without loss: there is no OPT record, it is not the last, or the option would not fit in `maxLength`.
 */
export function padMessage(message: DnsMessage, block: number, maxLength = MAX_DNS_LENGTH): OwnedBytes | undefined {
  const { bytes, opt } = message;
  if (opt?.end !== bytes.length) return undefined;
  const options = readOptions(message).filter(({ code }) => code !== OPTION.PADDING);
  const padding = paddingFor(opt.dataStart + lengthOf(options) + OPTION_HEADER_LENGTH, block, maxLength);
  if (padding < 0) return undefined;
  return withOptions(message, [...options, { code: OPTION.PADDING, data: new Uint8Array(padding) }]);
}
