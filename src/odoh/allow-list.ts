// Which targets a relay serves, and the URL that a client's `targethost` and `targetpath` make (RFC 9230 §4.1).

import { quote } from '../base/arguments.js';
import { invalidArgument } from '../base/errors.js';
import { unlessRefused } from '../primitives/types.js';
import { isPath, readStrings } from './settings.js';

const MAX_HOST_LENGTH = 253 + '.:65535'.length;
const MAX_PATH_LENGTH = 2048;

/** A name or an address, and perhaps a port. No character in it can begin user-info, a path, a query or a fragment. */
const HOST = /^(?:[\w-]+(?:\.[\w-]+)*\.?|\[[\da-f:.]+\])(?::\d{1,5})?$/i;

/** The one spelling of a host and port that is both judged and connected to: `0X7F.1:443` is `127.0.0.1`. */
export function normalizeHost(text: string): string | undefined {
  if (text.length > MAX_HOST_LENGTH || !HOST.test(text)) return undefined;
  const url = unlessRefused(() => new URL(`https://${text.replace(/\.(?=:\d+$|$)/, '')}`));
  return url?.port === '0' ? undefined : url?.host;
}

/** Gives `undefined` unless both are what they claim to be. The path may have a query, and may lack its first slash. */
export function targetUrl(targethost: string, targetpath: string): URL | undefined {
  const host = normalizeHost(targethost);
  const path = targetpath.startsWith('/') ? targetpath : `/${targetpath}`;
  if (!host || targetpath === '' || path.length > MAX_PATH_LENGTH || !isPath(path.replaceAll('?', '&')))
    return undefined;
  const url = new URL(`https://${host}${path}`);
  // Dot segments can hide a second slash, and a server that decodes the path again can find a line break in it.
  return url.pathname.startsWith('//') || /%[01]/.test(path) ? undefined : url;
}

function readEntry(entry: string): string {
  const host = entry === '*' ? entry : normalizeHost(entry);
  if (host) return host;
  throw invalidArgument(
    `each of allow must be "*" or an ASCII host such as target.example or [::1]:8443, with no scheme, path or wildcard, got ${quote(entry)}`,
  );
}

export class AllowList {
  readonly #hosts: ReadonlySet<string>;

  constructor(entries: unknown = []) {
    this.#hosts = new Set(readStrings(entries, 'allow').map(readEntry));
    if (this.#hosts.size === 0) {
      throw invalidArgument('allow must list the targets to serve, or "*" for any public host on port 443');
    }
  }

  get hasWildcard(): boolean {
    return this.#hosts.has('*');
  }

  /** Whether a host is public is not for its name to say: that is judged when the connection is made. */
  judge(url: URL): 'listed' | 'if-public' | 'denied' {
    if (this.#hosts.has(url.host)) return 'listed';
    return this.hasWildcard && url.port === '' ? 'if-public' : 'denied';
  }
}
