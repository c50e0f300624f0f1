// The URLs of relays and gateways. Both hops must use HTTPS (RFC 9458 §6).

import { wrongType } from '../base/arguments.js';
import { parseHttpsUrl } from '../http/urls.js';
import { GATEWAY_PATH } from './messages/key-config.js';

export function readServerUrl(value: unknown, name: string, example: string): URL {
  const text: unknown = typeof value === 'string' ? value : (value as Partial<URL> | null | undefined)?.href;
  if (typeof text !== 'string') throw wrongType(name, 'a URL', value);
  return parseHttpsUrl(text.trim(), name, example);
}

/** A URL with no path gets the well-known one. A gateway that is at `/` is named by a string that ends in the slash. */
export function readGatewayUrl(value: unknown, name: string): URL {
  const url = readServerUrl(value, name, `https://gateway.example${GATEWAY_PATH}`);
  const hasPath = url.search || url.pathname !== '/' || (typeof value === 'string' && value.trim().endsWith('/'));
  return hasPath ? url : new URL(url.origin + GATEWAY_PATH);
}
