// Where a client sends its queries: the target's URL, and the relay's template with the target filled in
// (RFC 9230 §4.1).

import { quote, wrongType } from '../base/arguments.js';
import { invalidArgument } from '../base/errors.js';
import { isStamp, parseStamp, type Stamp } from '../dns/stamps.js';
import { unlessRefused } from '../primitives/types.js';

type Role = 'target' | 'relay';

const MAX_URL_LENGTH = 8192;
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

function parseUrl(text: string, role: Role): URL {
  const url = /^https:\/\/[^\s#]+$/i.test(text) ? unlessRefused(() => new URL(text)) : undefined;
  // First, so that no password is quoted.
  if (/^[^/]*(\/\/)?[^/]*@/.test(text.slice(0, 512)) || url?.username || url?.password) {
    throw invalidArgument(`${role} must not have a user name or password, which would identify the asker`);
  }
  if (url) return url;
  throw invalidArgument(
    `${role} must be a URL such as https://${role}.example${DEFAULT_PATHS[role]}, got ${quote(text)}`,
  );
}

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
  const url = parseUrl(expand(template, variables), 'relay');
  if (url.host === target.host)
    throw invalidArgument('relay and target are one server, which would see both who asks and what');
  return url;
}
