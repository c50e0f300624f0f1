// One fetch of a target's configs: from the target itself or by the caller's own way, and never through the relay,
// which could put its own key in their place.

import { HpkeError } from '../base/errors.js';
import { type FetchedKeys, maxAgeOf, readFetched } from '../http/key-cache.js';
import { requestFailure, statusFailure } from './client-failures.js';
import type { ClientSettings } from './client-options.js';
import { CONFIGS_PATH, MAX_CONFIGS_LENGTH, type OdohConfig, parseConfigs } from './configs.js';
import { OdohError } from './errors.js';

async function askTarget({ transport, timeout }: ClientSettings, url: URL, signal: AbortSignal): Promise<unknown> {
  const response = await transport.send({
    url,
    method: 'GET',
    headers: {},
    maxLength: MAX_CONFIGS_LENGTH,
    timeout,
    signal,
  });
  if (response.status !== 200) throw statusFailure(response, 'target', `the request for ${CONFIGS_PATH} `);
  return { configs: response.body, maxAge: maxAgeOf(response) };
}

export async function fetchConfigs(
  settings: ClientSettings,
  target: URL,
  signal: AbortSignal,
): Promise<FetchedKeys<readonly OdohConfig[]>> {
  // Not a URL with a base, which React Native's URL would append to the base's path.
  const url = new URL(target.origin + CONFIGS_PATH);
  const { fetchConfigs: ownWay } = settings;
  let result: unknown;
  try {
    result = await (ownWay ? ownWay(url, { signal }) : askTarget(settings, url, signal));
  } catch (error) {
    throw requestFailure(error, 'target', "fetch the target's configs");
  }
  const { keys, maxAge } = readFetched(result, 'fetchConfigs', 'configs');
  try {
    return { keys: parseConfigs(keys), maxAge };
  } catch (error) {
    if (error instanceof HpkeError) throw error;
    const { code, message } = error as OdohError;
    throw new OdohError(code, `what the target publishes is of no use: ${message}`, { hop: 'target' });
  }
}
