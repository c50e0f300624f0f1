// The URL of a server that a client or a relay is told to use.

import { quote } from '../base/arguments.js';
import { invalidArgument, unlessRefused } from '../base/errors.js';

/** Refuses any scheme but `https`, a fragment, and user-info. `example` is a right URL, for the error message. */
export function parseHttpsUrl(text: string, name: string, example: string): URL {
  const url = /^https:\/\/[^\s#]+$/i.test(text) ? unlessRefused(() => new URL(text)) : undefined;
  // This check comes first, so that no password is quoted.
  if (/^[^/]*(\/\/)?[^/]*@/.test(text.slice(0, 512)) || url?.username || url?.password) {
    throw invalidArgument(`${name} must not have a user name or password, which would identify the client`);
  }
  if (url) return url;
  throw invalidArgument(`${name} must be a URL such as ${example}, got ${quote(text)}`);
}

const MAX_HOST_LENGTH = 253 + '.:65535'.length;

/** A name or an address, and perhaps a port. No character in it can begin user-info, a path, a query or a fragment. */
const HOST = /^(?:[\w-]+(?:\.[\w-]+)*\.?|\[[\da-f:.]+\])(?::\d{1,5})?$/i;

/** The one spelling of a host and port that is both judged and connected to: `0X7F.1:443` is `127.0.0.1`. */
export function normalizeHost(text: string): string | undefined {
  if (text.length > MAX_HOST_LENGTH || !HOST.test(text)) return undefined;
  const url = unlessRefused(() => new URL(`https://${text.replace(/\.(?=:\d+$|$)/, '')}`));
  return url?.port === '0' ? undefined : url?.host;
}
