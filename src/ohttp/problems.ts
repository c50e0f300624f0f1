// The two errors that a client can act on, as problem details (RFC 9457): RFC 9458 §5.3 and §6.5.2.

import { unlessRefused } from '../base/errors.js';
import { decodeUtf8Lossily } from '../base/text.js';

export const PROBLEM_MEDIA_TYPE = 'application/problem+json';

export const KEY_PROBLEM = 'https://iana.org/assignments/http-problem-types#ohttp-key';
export const DATE_PROBLEM = 'https://iana.org/assignments/http-problem-types#date';

export const problemTypeOf = (body: Uint8Array): unknown =>
  unlessRefused(() => JSON.parse(decodeUtf8Lossily(body.subarray(0, 4096))).type);

export const formatDate = (time: number): string => new Date(time).toUTCString();

/** The one form that a sender may write (RFC 9110 §5.6.7). `Date.parse` alone would take others for local time. */
export function parseDate(text = ''): number | undefined {
  const time = text.length === 29 ? Date.parse(text) : Number.NaN;
  return formatDate(time) === text && !Number.isNaN(time) ? time : undefined;
}
