// The running discovery role, if this node has one.

import { reasonOf } from '../../../base/node/errors.js';
import type { DiscoveryStatus, DiscoverySubject } from '../../../dns-roles/discovery/status.js';
import type { ServiceNode } from '../../node.js';
import { discoveryRole } from '../../roles/discovery.js';
import { ApiError } from '../reply.js';

export const discoveryStatus = (node: ServiceNode): DiscoveryStatus | undefined =>
  node.running(discoveryRole)?.status();

export async function setEnabledInStore(node: ServiceNode, subject: DiscoverySubject, enabled: boolean): Promise<void> {
  try {
    await node.running(discoveryRole)?.setEnabled(subject, enabled);
  } catch (error) {
    const hint = 'while the database is down, set enabled in the file of each node';
    throw new ApiError(503, `discovery.store: ${reasonOf(error)}`, { hint });
  }
}
