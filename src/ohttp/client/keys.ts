// One fetch of a gateway's keys (RFC 9540 §6): from the gateway itself or by the caller's own way, and never through
// the relay, which could put its own key in their place.

import type { Bytes } from '../../base/bytes.js';
import { type FetchedKeys, maxAgeOf, readFetched } from '../../http/key-cache.js';
import { OhttpError } from '../errors.js';
import { KEYS_MEDIA_TYPE, type KeyConfig, MAX_KEYS_LENGTH, parseKeyConfigs } from '../messages/key-config.js';
import { requestFailure, statusFailure } from './failures.js';
import type { ClientSettings } from './options.js';

export type Keys = readonly KeyConfig[];

/** Whether the key that a request used is missing from `listed`. A request uses the first key of its list. */
export function isReplaced(listed: Keys, [used]: Keys): boolean {
  return !listed.some(({ publicKey }) => publicKey.equals((used as KeyConfig).publicKey));
}

async function download(
  { keys: source, transport, timeout }: ClientSettings,
  signal: AbortSignal,
): Promise<FetchedKeys<Bytes>> {
  if (typeof source === 'function') return readFetched(await source({ signal }), 'fetchKeys', 'keys');
  const headers = { accept: KEYS_MEDIA_TYPE };
  const response = await transport.send({
    url: source as URL,
    method: 'GET',
    headers,
    maxLength: MAX_KEYS_LENGTH,
    timeout,
    signal,
  });
  if (response.status !== 200) throw statusFailure(response, 'gateway', 'the request for its keys ');
  return { keys: response.body, maxAge: maxAgeOf(response) };
}

export async function fetchKeys(settings: ClientSettings, signal: AbortSignal): Promise<FetchedKeys<Keys>> {
  const { keys, maxAge } = await download(settings, signal).catch((error) => {
    throw requestFailure(error, 'gateway', "fetch the gateway's keys");
  });
  try {
    return { keys: parseKeyConfigs(keys), maxAge };
  } catch (error) {
    if (!(error instanceof OhttpError)) throw error;
    throw new OhttpError(error.code, `what the gateway publishes is of no use: ${error.message}`, { hop: 'gateway' });
  }
}
