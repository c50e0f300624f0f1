// A connection URL may hold a password, so no message quotes one, nor anything that might be a mistyped one.

import { unescape as percentDecode } from 'node:querystring';
import { invalidArgument } from '../base/errors.js';
import { unlessRefused } from '../primitives/types.js';

export const isDatabaseUrl = (store: string): boolean => /^postgres(ql)?:\/\//i.test(store);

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
  const passwords = [url.password, percentDecode(url.password), ...url.searchParams.getAll('password')].filter(Boolean);
  const censor = (message: string): string => passwords.reduce((text, word) => text.replaceAll(word, '***'), message);
  return { name: `postgres://${url.host}${url.pathname}`, censor };
}
