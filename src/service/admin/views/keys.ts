// The key store, as `hpkit keys` sees and changes it.

import { quote } from '../../../base/arguments.js';
import { KeyringError, type KeyringLocation, listKeys, revokeKey, rotateKey } from '../../../keyring/index.js';
import { isDatabaseUrl, thisProcess } from '../../../keyring/location.js';
import { keyIdsOf } from '../../../ohttp/gateway/keys.js';
import { listingAsJson } from '../../key-listing.js';
import type { ServiceNode } from '../../node.js';
import { gatewayRole } from '../../roles/gateway.js';
import { tableOf } from '../../roles/role.js';
import type { Generation, Keys } from '../api-types.js';
import { ApiError } from '../reply.js';

async function inStore<Result>(
  { config }: ServiceNode,
  work: (location: KeyringLocation) => Promise<Result>,
): Promise<Result> {
  if (!config.keys) throw new ApiError(404, 'the configuration has no [keys] table');
  const { store, masterKeyFile } = config.keys;
  return work({ store, masterKeyFile, creator: `${thisProcess()} (console)` }).catch((error) => {
    throw error instanceof KeyringError ? new ApiError(error.code === 'NOT_FOUND' ? 404 : 503, error.message) : error;
  });
}

const isConfigured = ({ config }: ServiceNode, profile: string): boolean =>
  config.keys?.profiles.some(({ name }) => name === profile) ?? false;

function isOfGateway({ config }: ServiceNode, profile: string): boolean {
  const gateway = tableOf(config, gatewayRole);
  return gateway !== undefined && (gateway.profiles?.includes(profile) ?? true);
}

/** Oblivious HTTP names a key by one byte, where ODoH names it by a hash. */
const gatewayKeyId = (profile: string, generation: number): string =>
  Buffer.from(keyIdsOf({ profile, generation }, 1)).toString('hex');

export async function readKeys(node: ServiceNode): Promise<Keys> {
  if (!node.config.keys) return { store: null, profiles: [] };
  const profiles = listingAsJson(await inStore(node, listKeys)).profiles.map((profile) => {
    const generations = profile.generations.map(({ createdAt, retiresAt, expiresAt, ...rest }) => ({
      ...rest,
      keyId: isOfGateway(node, profile.name) ? gatewayKeyId(profile.name, rest.generation) : rest.keyId,
      createdAt: createdAt.toISOString(),
      retiresAt: retiresAt?.toISOString() ?? null,
      expiresAt: expiresAt?.toISOString() ?? null,
    }));
    const nextRollover = generations.find(({ state }) => state === 'current')?.retiresAt ?? null;
    return { ...profile, configured: isConfigured(node, profile.name), nextRollover, generations };
  });
  return { store: isDatabaseUrl(node.config.keys.store) ? 'database' : 'file', profiles };
}

type Outcome = Pick<Generation, 'generation' | 'state'>;

export async function rotate(node: ServiceNode, profile: string): Promise<Outcome> {
  if (!isConfigured(node, profile)) throw new ApiError(404, `the configuration has no profile ${quote(profile)}`);
  const { generation, state } = await inStore(node, (location) => rotateKey(location, profile));
  return { generation, state };
}

export async function revoke(node: ServiceNode, profile: string, generation: number): Promise<Outcome> {
  // A profile that has left the configuration needs no further key.
  const options = { replace: isConfigured(node, profile) };
  const { state } = await inStore(node, (location) => revokeKey(location, profile, generation, options));
  return { generation, state };
}
