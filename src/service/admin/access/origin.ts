// Keeps other web pages out. They have no token, but without these checks they could use a visitor's browser to guess.

import type { X509Certificate } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';

/** The names by which the console may be reached, besides IP addresses and `localhost`. */
export interface KnownHosts {
  readonly hosts: readonly string[];
  /** The listener's own, if it has TLS. */
  readonly certificate?: X509Certificate | undefined;
}

/** Whoever controls a name can point it at this listener (DNS rebinding), and is then of the same origin. */
export function isKnownHost({ host = '' }: IncomingHttpHeaders, { hosts, certificate }: KnownHosts): boolean {
  const [, address, name] = /^(?:\[([^\]]+)\]|([\w.-]+?)\.?)(?::\d{1,5})?$/.exec(host.toLowerCase()) ?? [];
  if (isIP(address ?? name ?? '')) return true;
  if (name === undefined) return false;
  return name === 'localhost' || hosts.includes(name) || certificate?.checkHost(name) !== undefined;
}

/** A browser says where a request comes from. Other clients, such as curl, send neither header. */
export function isSameOrigin({ host = '', origin, 'sec-fetch-site': site }: IncomingHttpHeaders): boolean {
  if (site !== undefined && site !== 'same-origin' && site !== 'none') return false;
  // Either scheme, since a proxy in front may have added TLS.
  return origin === undefined || origin.replace(/^https?:\/\//, '') === host.toLowerCase();
}
