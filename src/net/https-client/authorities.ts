// Whom a client trusts.

import tls, { createSecureContext, type SecureContext } from 'node:tls';
import { once } from '../../base/once.js';
import { readCertificates } from '../tls-files.js';

const MIN_VERSION = { minVersion: 'TLSv1.2' } as const;

/**
 * Node's own list with NODE_EXTRA_CA_CERTS, and the operating system's too where Node can read it (22.15 and later).
 * Parsing them all takes tens of milliseconds, so it is done once.
 */
const usualAuthorities = once((): SecureContext => {
  const { getCACertificates } = tls as { getCACertificates?(type: 'default' | 'system'): string[] };
  const system = getCACertificates?.('system') ?? [];
  if (!getCACertificates || system.length === 0) return createSecureContext(MIN_VERSION);
  return createSecureContext({ ...MIN_VERSION, ca: [...new Set([...getCACertificates('default'), ...system])] });
});

/** `ca` is checked now. Without it, the usual authorities are read when the first connection is made. */
export function trusting(ca: unknown): () => SecureContext {
  if (ca === undefined) return usualAuthorities;
  const context = createSecureContext({ ...MIN_VERSION, ca: readCertificates(ca, 'ca') });
  return () => context;
}
