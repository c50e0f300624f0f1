// One fetch of a target's configs: from the target itself or by the caller's own way, and never through the relay,
// which could put its own key in their place.

import { isBytes, readFields, wrongType } from '../base/arguments.js';
import type { Bytes } from '../base/bytes.js';
import { HpkeError } from '../base/errors.js';
import { requestFailure, statusFailure } from './client-failures.js';
import type { ClientSettings } from './client-options.js';
import type { FetchedConfigs } from './config-cache.js';
import { CONFIGS_PATH, MAX_CONFIGS_LENGTH, parseConfigs } from './configs.js';
import { OdohError } from './errors.js';
import type { TransportResponse } from './transport.js';

interface Published {
  readonly configs: Bytes;
  readonly maxAge?: number | undefined;
}

/** RFC 9111 §4.2: what is left of `max-age` after the time spent in caches on the way. */
function maxAgeOf(response: TransportResponse): number | undefined {
  const directives = (response.header('cache-control') ?? '')
    .toLowerCase()
    .split(',')
    .map((text) => text.trim());
  if (directives.includes('no-store') || directives.includes('no-cache')) return 0;
  const digits = directives.map((text) => /^max-age="?(\d+)"?$/.exec(text)?.[1]).find(Boolean);
  if (digits === undefined) return undefined;
  const age = Number(/^\d{1,10}$/.exec(response.header('age') ?? '') ?? 0);
  return Number(digits) && Math.max(Number(digits) - age, 1);
}

async function askTarget({ transport, timeout }: ClientSettings, url: URL, signal: AbortSignal): Promise<Published> {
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

function readPublished(result: unknown): Published {
  if (isBytes(result)) return { configs: result };
  const { configs, maxAge } = readFields(result, 'the result of fetchConfigs', ['configs', 'maxAge']);
  if (maxAge !== undefined && !(typeof maxAge === 'number' && maxAge >= 0)) {
    throw wrongType('maxAge', 'a number of seconds', maxAge);
  }
  return { configs: configs as Bytes, maxAge };
}

export async function fetchConfigs(settings: ClientSettings, signal: AbortSignal): Promise<FetchedConfigs> {
  const url = new URL(CONFIGS_PATH, settings.target);
  const { fetchConfigs: ownWay } = settings;
  let result: unknown;
  try {
    result = await (ownWay ? ownWay(url, { signal }) : askTarget(settings, url, signal));
  } catch (error) {
    throw requestFailure(error, 'target', "fetch the target's configs");
  }
  const { configs, maxAge } = readPublished(result);
  try {
    return { configs: parseConfigs(configs), maxAge };
  } catch (error) {
    if (error instanceof HpkeError) throw error;
    const { code, message } = error as OdohError;
    throw new OdohError(code, `what the target publishes is of no use: ${message}`, { hop: 'target' });
  }
}
