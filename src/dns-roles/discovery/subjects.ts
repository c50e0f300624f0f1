// The things that can be disabled, and the text that identifies each in the store.

import { readFields } from '../../base/arguments.js';
import { invalidArgument } from '../../base/errors.js';
import { readString } from '../../base/settings.js';
import { readHostName } from '../../dns/names.js';
import { readMemberAddress } from './setting-values.js';

/** A name, a data centre, or a member of one name's pool. */
export type DiscoverySubject =
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'datacenter'; readonly datacenter: string }
  | { readonly kind: 'member'; readonly name: string; readonly address: string };

export const nameKey = (name: string): string => `name ${name}`;
export const datacenterKey = (datacenter: string): string => `datacenter ${datacenter}`;
export const memberKey = (name: string, address: string): string => `member ${name} ${address}`;

export function readSubjectKey(subject: unknown): string {
  const { kind, name, datacenter, address } = readFields(subject, 'subject', ['kind', 'name', 'datacenter', 'address']);
  if (kind === 'datacenter') return datacenterKey(readString(datacenter, 'datacenter'));
  if (kind === 'name') return nameKey(readHostName(name, 'name'));
  if (kind !== 'member') throw invalidArgument('kind must be name, datacenter or member');
  return memberKey(readHostName(name, 'name'), readMemberAddress(readString(address, 'address')).address);
}
