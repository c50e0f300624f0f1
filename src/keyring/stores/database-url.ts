// A connection URL may hold a password, so no message quotes one, nor anything that might be a mistyped one.

import { unescape as percentDecode } from 'node:querystring';
import { invalidArgument, unlessRefused } from '../../base/errors.js';

export const isDatabaseUrl = (store: string): boolean => /^postgres(ql)?:\/\//i.test(store);

/** pg passes over any other in silence, so that a mistyped `sslmode` would mean no TLS. */
const PARAMETERS = [
  ...['sslmode', 'sslrootcert', 'sslcert', 'sslkey', 'sslnegotiation', 'ssl', 'uselibpqcompat'],
  ...['host', 'port', 'user', 'password', 'options', 'application_name'],
];

export interface DatabaseUrl {
  /** The server and the database alone. */
  readonly name: string;
  /** The URL in a form that the driver reads correctly. */
  readonly connectionString: string;
  /** Takes the password out of someone else's message. */
  censor(message: string): string;
}

/** With any other value the driver throws from an event handler, which ends the process. */
const VALID_VALUES: Readonly<Record<string, readonly [(value: string) => boolean, string]>> = {
  ssl: [(value) => /^(true|1|0|no-verify)$/.test(value), 'true or false; for anything else, use sslmode'],
  port: [(value) => /^\d{1,5}$/.test(value) && Number(value) <= 0xffff, 'a number up to 65535'],
};

/** For a raw space or a stray "%", the driver would encode the whole URL again, and so spoil the escapes that it has. */
const normalize = (store: string): string =>
  store
    .trim()
    .replace(/ |%(?![\da-f]{2})/gi, encodeURIComponent)
    .replace(/(?<=[?&]ssl=)false(?=&|$)/gi, '0')
    .replace(/(?<=[?&]ssl=)true(?=&|$)/gi, 'true');

/** The driver treats these modes as `verify-full`, with a long warning that a later version will weaken them. */
const withFullVerification = (url: string): string =>
  /[?&]uselibpqcompat=true(&|$)/.test(url)
    ? url
    : url.replace(/(?<=[?&]sslmode=)(prefer|require|verify-ca)(?=&|$)/g, 'verify-full');

export function parseDatabaseUrl(store: string): DatabaseUrl {
  const connectionString = withFullVerification(normalize(store));
  // With a Unix socket the host is empty, which the URL standard allows only without a user.
  const url = unlessRefused(() => new URL(connectionString.replace('@/', '@localhost/')));
  // An unescaped "/", "?" or "#" in a password ends the host early, and the rest would pass for the database's name.
  if (
    !url ||
    `${url.pathname}${url.search}${url.hash}`.includes('@') ||
    !unlessRefused(() => decodeURIComponent(url.href))
  ) {
    const hint = 'percent-encode any of / ? # @ % in the user, password and parameters';
    throw invalidArgument(`the store's URL must be postgres://USER:PASSWORD@HOST:PORT/DATABASE; ${hint}`);
  }
  if ([...url.searchParams].some(([name, value]) => !PARAMETERS.includes(name) || value === '')) {
    throw invalidArgument(`the store's URL has a parameter that is empty, or not one of ${PARAMETERS.join(', ')}`);
  }
  for (const [name, [isValid, wanted]] of Object.entries(VALID_VALUES)) {
    if (!url.searchParams.getAll(name).every(isValid))
      throw invalidArgument(`${name} in the store's URL must be ${wanted}`);
  }
  const passwords = [url.password, percentDecode(url.password), ...url.searchParams.getAll('password')].filter(Boolean);
  const censor = (message: string): string => passwords.reduce((text, word) => text.replaceAll(word, '***'), message);
  return { name: `postgres://${url.host}${url.pathname}`, connectionString, censor };
}
