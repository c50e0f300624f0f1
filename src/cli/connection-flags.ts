// The flags that say how a client command reaches its servers.

import { HintedError, reasonOf } from '../base/node/errors.js';
import { readCertificates } from '../net/tls-files.js';
import { UsageError } from './errors.js';
import { nameOfInput, readSmallInput } from './files/input.js';

const MAX_TIMEOUT = 3600;

export function readTimeout(text: string): number {
  const seconds = /^(\d+\.?\d*|\.\d+)s?$/.test(text) ? Number.parseFloat(text) : 0;
  if (seconds > 0 && seconds <= MAX_TIMEOUT) return Math.ceil(seconds * 1000);
  throw new UsageError(`--timeout must be a number of seconds up to ${MAX_TIMEOUT}, got '${text}'`);
}

export function readAddresses(pins: readonly string[] = []): Record<string, string[]> {
  const addresses = new Map<string, string[]>();
  for (const pin of pins) {
    const [, host, address] = /^([^=]+)=\[?([^=[\]]+)\]?$/.exec(pin) ?? [];
    if (!host || !address) throw new UsageError(`--address must be like relay.example=192.0.2.1, got '${pin}'`);
    addresses.set(host, [...(addresses.get(host) ?? []), address]);
  }
  return Object.fromEntries(addresses);
}

export function readCa(path: string): string {
  const file = readSmallInput(path, 'certificates');
  try {
    return readCertificates(file, nameOfInput(path)).join('\n');
  } catch (cause) {
    throw new HintedError(reasonOf(cause), { cause });
  }
}
