// When a client sends a request again: at most once, in a new context, and only on a sign that the first attempt was
// not processed (RFC 9458 §6.5). A body that is a stream cannot be sent again.

import type { KeySource } from '../../http/key-cache.js';
import { mediaTypeOf } from '../../http/messages.js';
import {
  type BinaryRequest,
  type BinaryResponse,
  isWhole,
  type Streamed,
  valuesOf,
  without,
} from '../bhttp/message.js';
import { hasCode } from '../errors.js';
import type { KeyConfig } from '../messages/key-config.js';
import { DATE_PROBLEM, formatDate, PROBLEM_MEDIA_TYPE, parseDate, problemTypeOf } from '../problems.js';
import { collect } from '../streams.js';
import type { Call } from './call.js';
import { isReplaced, type Keys } from './keys.js';
import type { ClientSettings } from './options.js';

type Send = (config: KeyConfig, request: Streamed<BinaryRequest>) => Promise<Streamed<BinaryResponse>>;

const withDate = (request: Streamed<BinaryRequest>, time: number): Streamed<BinaryRequest> => ({
  ...request,
  headers: [...without(request.headers, 'date'), ['date', formatDate(time)]],
});

const isProblem = ({ status, headers }: Streamed<BinaryResponse>): boolean =>
  status >= 400 && status <= 499 && mediaTypeOf(valuesOf(headers, 'content-type')[0]) === PROBLEM_MEDIA_TYPE;

/** §6.5.2: the time by the gateway's clock, if the response says that the request's date was not accepted. */
function correctedTime({ headers, content }: BinaryResponse): number | undefined {
  const time = problemTypeOf(content) === DATE_PROBLEM ? parseDate(valuesOf(headers, 'date')[0]) : undefined;
  return time && time + 1000 * Number(/^\d{1,9}$/.exec(valuesOf(headers, 'age')[0] ?? '') ?? 0);
}

export async function sendWithRetry(
  { date, maxMessageLength, timeout }: ClientSettings,
  source: KeySource<Keys>,
  call: Call,
  given: Streamed<BinaryRequest>,
  send: Send,
): Promise<Streamed<BinaryResponse>> {
  const attempt = ([config]: Keys, request: Streamed<BinaryRequest>) =>
    call.wait('relay', () => send(config as KeyConfig, request));
  const keys = await call.wait('gateway', () => source.current());
  const sentAt = Date.now();
  const request = date && valuesOf(given.headers, 'date').length === 0 ? withDate(given, sentAt) : given;
  const canRetry = isWhole(request.content);
  let response: Streamed<BinaryResponse>;
  try {
    response = await attempt(keys, request);
  } catch (error) {
    if (!hasCode(error, 'UNKNOWN_KEY')) throw error;
    const newer = await call.wait('gateway', () => source.afterRefusal(keys));
    // The relay may have passed the request on and then forged the refusal. So only the gateway's own list counts.
    if (!canRetry || !newer || !isReplaced(newer, keys)) throw error;
    return attempt(newer, request);
  }
  if (!canRetry || !isProblem(response)) return response;
  const problem = { ...response, content: await collect(response.content, maxMessageLength, 'the response') };
  const time = correctedTime(problem);
  // A relay could pass the request on, wait until the gateway has forgotten it, and get the date problem for a copy.
  // No timer rules that out: a chunked call's timer starts anew with every byte, and timers stop while a machine sleeps.
  const isLate = Date.now() - sentAt > timeout;
  return time === undefined || isLate ? problem : attempt(keys, withDate(request, time));
}
