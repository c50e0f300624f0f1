// A connection URL may hold a password, so no message quotes one, nor anything that might be a mistyped one.

import { unescape as percentDecode } from 'node:querystring';
import { invalidArgument } from '../base/errors.js';
import { unlessRefused } from '../primitives/types.js';

export const isDatabaseUrl = (store: string): boolean => /^postgres(ql)?:\/\//i.test(store);

/** pg passes over any other in silence, so that a mistyped `sslmode` would mean no TLS. */
const PARAMETERS = [
  ...['sslmode', 'sslrootcert', 'sslcert', 'sslkey', 'sslnegotiation', 'ssl', 'uselibpqcompat'],
  ...['host', 'port', 'user', 'password', 'options', 'application_name'],
];

export interface DatabaseUrl {
  /** The server and the database alone. */
  readonly name: string;
  /** Takes the password out of someone else's message. */
  censor(message: string): string;
}

export function parseDatabaseUrl(store: string): DatabaseUrl {
  // With a Unix socket the host is empty, which the URL standard allows only without a user.
  const url = unlessRefused(() => new URL(store.replace('@/', '@localhost/')));
  // An unescaped "/", "?" or "#" in a password ends the host early, and the rest would pass for the database's name.
  if (!url || `${url.pathname}${url.search}${url.hash}`.includes('@')) {
    const mend = 'percent-encode any of / ? # @ % in the user, password and parameters';
    throw invalidArgument(`the store's URL must be postgres://USER:PASSWORD@HOST:PORT/DATABASE; ${mend}`);
  }
  if ([...url.searchParams].some(([name, value]) => !PARAMETERS.includes(name) || value === '')) {
    throw invalidArgument(`the store's URL has a parameter that is empty, or not one of ${PARAMETERS.join(', ')}`);
  }
  const passwords = [url.password, percentDecode(url.password), ...url.searchParams.getAll('password')].filter(Boolean);
  const censor = (message: string): string => passwords.reduce((text, word) => text.replaceAll(word, '***'), message);
  return { name: `postgres://${url.host}${url.pathname}`, censor };
}
