// Which targets a relay serves, and the URL that a client's `targethost` and `targetpath` make (RFC 9230 §4.1).

import { quote } from '../base/arguments.js';
import { invalidArgument } from '../base/errors.js';
import { isPath, readStrings } from '../base/settings.js';
import { normalizeHost } from '../http/urls.js';

const MAX_PATH_LENGTH = 2048;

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

  /** A name does not show whether its host is public, so the transport checks the address when it connects. */
  judge(url: URL): 'listed' | 'if-public' | 'denied' {
    if (this.#hosts.has(url.host)) return 'listed';
    return this.hasWildcard && url.port === '' ? 'if-public' : 'denied';
  }
}
