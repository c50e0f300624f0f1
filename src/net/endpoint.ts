// An IP address with a port, and how people write one.

import { isIP, isIPv4, isIPv6 } from 'node:net';
import { quote } from '../base/arguments.js';
import { invalidArgument } from '../base/errors.js';

/** Where a socket listens or connects. */
export interface Endpoint {
  /** An IP address, without brackets. */
  readonly host: string;
  /** For a listener, the one that it was given by the system if it asked for none. */
  readonly port: number;
}

/** Takes no host name: what serves DNS must not need DNS in order to start. */
export function parseEndpoint(text: string, defaultPort?: number): Endpoint {
  const [, v6, v4, digits] = /^(?:\[([^\]]+)\]|([^:]+))(?::(\d{1,5}))?$/.exec(text) ?? [];
  const host = isIP(text) ? text : v6 && isIPv6(v6) ? v6 : v4 && isIPv4(v4) ? v4 : undefined;
  const port = digits === undefined ? defaultPort : Number(digits);
  if (host !== undefined && port !== undefined && port <= 0xffff) return { host, port };
  const example = defaultPort ?? 8443;
  throw invalidArgument(
    `expected an IP address and port such as 127.0.0.1:${example} or [::1]:${example}, got ${quote(text)}`,
  );
}

export const formatEndpoint = ({ host, port }: Endpoint): string => `${isIPv6(host) ? `[${host}]` : host}:${port}`;
