// The addresses of a server, in the order in which to try them.

import { lookup } from 'node:dns/promises';
import { closeSync, openSync } from 'node:fs';
import { isIP } from 'node:net';
import { devNull } from 'node:os';
import { isOutOfDescriptors } from '../../base/node/errors.js';
import { TransportError } from '../../http/transport.js';

/** A look-up cannot be cancelled, so those of slow names would pile up. */
const MAX_LOOKUPS = 256;

let lookups = 0;

/** A resolver that cannot open a file or a socket may call the name unknown. Only opening a file tells the two apart. */
export function lookUpFailure(cause: unknown): TransportError {
  try {
    closeSync(openSync(devNull, 'r'));
  } catch (error) {
    if (isOutOfDescriptors(error)) return new TransportError('proxy_internal_error', { cause: error });
  }
  return new TransportError(isOutOfDescriptors(cause) ? 'proxy_internal_error' : 'dns_error', { cause });
}

export async function lookUp(hostname: string): Promise<string[]> {
  if (isIP(hostname)) return [hostname];
  if (lookups >= MAX_LOOKUPS) throw new TransportError('connection_limit_reached');
  lookups++;
  try {
    return (await lookup(hostname, { all: true })).map(({ address }) => address);
  } catch (cause) {
    throw lookUpFailure(cause);
  } finally {
    lookups--;
  }
}

/**
 * The family of the first address starts, and the families take turns, since one of them may not work here at all
 * (RFC 8305 §4). Within a family the least used address comes first, and chance decides among equals.
 */
export function inOrderToTry(addresses: readonly string[], inUse: readonly string[]): string[] {
  const ranked = addresses
    .map((address) => ({ address, rank: inUse.filter((each) => each === address).length + Math.random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ address }) => address);
  const family = isIP(addresses[0] as string);
  const others = ranked.filter((address) => isIP(address) !== family);
  const first = ranked.filter((address) => isIP(address) === family);
  return [...first.flatMap((address) => [address, ...others.splice(0, 1)]), ...others];
}
