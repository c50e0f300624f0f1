import type { Config } from '../config/common.js';
import { discoveryRole } from './discovery.js';
import { gatewayRole } from './gateway.js';
import { relayRole } from './relay.js';
import { type Role, type RoleTable, tableOf } from './role.js';
import { stubRole } from './stub.js';
import { targetRole } from './target.js';

/** In the order in which they start. The target comes first: the gateway may front it, and discovery may probe it. */
export const ROLES: readonly Role[] = [targetRole, relayRole, gatewayRole, stubRole, discoveryRole];

/** The roles that have a table in the configuration. */
export const rolesIn = (config: Config): { role: Role; table: RoleTable }[] =>
  ROLES.flatMap((role) => {
    const table = tableOf(config, role);
    return table ? { role, table } : [];
  });
