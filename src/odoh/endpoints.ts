// Where a client sends its queries: the target's URL, and the relay's template with the target filled in
// (RFC 9230 §4.1).

import { wrongType } from '../base/arguments.js';
import { invalidArgument } from '../base/errors.js';
import { isStamp, parseStamp, type Stamp } from '../dns/stamps.js';
import { parseHttpsUrl } from '../http/urls.js';

type Role = 'target' | 'relay';

const MAX_URL_LENGTH = 8192;
const MAX_SERVERS = 64;
const DEFAULT_PATHS = { target: '/dns-query', relay: '/proxy' } as const;

/** The stamp, if the server was given as one. */
export function stampOf(server: unknown, role: Role): Stamp | undefined {
  if (typeof server !== 'string' || !isStamp(server)) return undefined;
  const stamp = parseStamp(server);
  if (stamp.protocol === `odoh-${role}`) return stamp;
  throw invalidArgument(`${role} must be a stamp of an ODoH ${role}, got one of protocol ${stamp.protocol}`);
}

export const stampUrl = ({ host, path }: Stamp): string => `https://${host}${path}`;

function textOf(server: unknown, role: Role): string {
  if (server instanceof URL) return server.href;
  if (typeof server !== 'string') throw wrongType(role, 'a URL or an sdns:// stamp', server);
  if (server.length > MAX_URL_LENGTH) throw invalidArgument(`${role} must be at most ${MAX_URL_LENGTH} characters`);
  const stamp = stampOf(server, role);
  return stamp ? stampUrl(stamp) : server.trim();
}

const parseUrl = (text: string, role: Role): URL =>
  parseHttpsUrl(text, role, `https://${role}.example${DEFAULT_PATHS[role]}`);

/** A URL with no path at all, not even a slash, gets the usual one. */
const withDefaultPath = (text: string, role: Role): string =>
  /^https:\/\/[^/?{]+$/i.test(text) ? text + DEFAULT_PATHS[role] : text;

export function readTargetUrl(target: unknown): URL {
  // The template of a DoH server has a variable for GET, which a POST leaves out (RFC 8484 §4.1).
  const text = textOf(target, 'target').replace(/\{[?&]dns\}$/, '');
  if (/[{}]/.test(text)) throw invalidArgument('target may have no template variable but a final {?dns}');
  return parseUrl(withDefaultPath(text, 'target'), 'target');
}

/** RFC 6570 Appendix A, up to level 3, without the fragment that is never sent. */
const OPERATORS: Readonly<Record<string, { first: string; separator: string; named?: true }>> = {
  '': { first: '', separator: ',' },
  '+': { first: '', separator: ',' },
  '.': { first: '.', separator: '.' },
  '/': { first: '/', separator: '/' },
  ';': { first: ';', separator: ';', named: true },
  '?': { first: '?', separator: '&', named: true },
  '&': { first: '&', separator: '&', named: true },
};

const encodeUnreserved = (value: string): string =>
  encodeURIComponent(value).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );

function expand(template: string, variables: Map<string, string>): string {
  const refuse = (): Error =>
    invalidArgument('a relay template must have the variables targethost and targetpath, once each, and no other');
  const expanded = template.replace(/\{([+./;?&]?)([^{}]*)\}/g, (_, operator: string, names: string) => {
    const { first, separator, named } = OPERATORS[operator] as (typeof OPERATORS)[string];
    const values = names.split(',').map((name) => {
      const value = variables.get(name);
      if (value === undefined) throw refuse();
      variables.delete(name);
      // The values come from a URL, so all that they hold is allowed in a reserved expansion.
      return (named ? `${name}=` : '') + (operator === '+' ? value : encodeUnreserved(value));
    });
    return first + values.join(separator);
  });
  if (variables.size > 0 || /[{}]/.test(expanded)) throw refuse();
  return expanded;
}

/** A plain URL stands for the template that puts both variables in its query. */
export function readRelayUrl(relay: unknown, target: URL): URL {
  let template = withDefaultPath(textOf(relay, 'relay'), 'relay');
  if (!/[{}]/.test(template)) {
    const { searchParams } = parseUrl(template, 'relay');
    if (searchParams.has('targethost') || searchParams.has('targetpath')) {
      throw invalidArgument(
        'relay must not have a targethost or targetpath of its own: they are filled in from target',
      );
    }
    template += template.includes('?') ? '{&targethost,targetpath}' : '{?targethost,targetpath}';
  }
  if (/^https:\/\/[^/?{]*\{(?![/?])/i.test(template)) {
    throw invalidArgument('a relay template may have variables in its path and query only');
  }
  const variables = new Map([
    ['targethost', target.host],
    ['targetpath', target.pathname + target.search],
  ]);
  return parseUrl(expand(template, variables), 'relay');
}

/** One server stands for a list of one. */
export function readServers(servers: unknown, role: Role): unknown[] {
  const list: unknown[] = Array.isArray(servers) ? Array.from(servers) : [servers];
  if (list.length >= 1 && list.length <= MAX_SERVERS) return list;
  throw invalidArgument(`${role} must list 1 to ${MAX_SERVERS} servers, got ${list.length}`);
}

/** A way to a target. */
export interface Pair {
  readonly target: URL;
  /** With the target filled in, and its place in the list of relays. Absent for a client that goes direct. */
  readonly relay?: { readonly url: URL; readonly index: number };
}

/** A target that is listed twice counts once. */
export function readTargetUrls(targets: unknown): URL[] {
  const urls = readServers(targets, 'target').map(readTargetUrl);
  return urls.filter(({ href }, index) => urls.findIndex((url) => url.href === href) === index);
}

/** Pairs every relay with every target, except where the two are the same server. */
export function readPairs(relays: unknown, targets: unknown): Pair[] {
  const urls = readTargetUrls(targets);
  const pairs = readServers(relays, 'relay')
    .flatMap((relay, index) => urls.map((target) => ({ target, relay: { url: readRelayUrl(relay, target), index } })))
    .filter(({ relay, target }) => relay.url.host !== target.host);
  if (pairs.length > 0) return pairs;
  throw invalidArgument('relay and target are one server, which would see both who asks and what');
}
