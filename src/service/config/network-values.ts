// The settings of addresses, certificates and time limits that several roles have.

import { isIP } from 'node:net';
import { isPlainObject } from '../../base/arguments.js';
import { isPath } from '../../base/settings.js';
import { readHostName } from '../../dns/names.js';
import { Cors } from '../../http/cors.js';
import { type Endpoint, parseEndpoint } from '../../net/endpoint.js';
import { readCertificates } from '../../net/tls-files.js';
import {
  checkedText,
  duration,
  fileContent,
  flag,
  listOf,
  type Setting,
  setting,
  textSetting,
  withDefault,
} from './values.js';

/** A port alone, or with "localhost", is on loopback: nothing is public unless its address says so. */
const endpoint = (port: number) =>
  setting<Endpoint>(`an IP address and a port, such as "127.0.0.1:${port}" or "[::]:${port}"`, (input) => {
    if (typeof input !== 'string' && typeof input !== 'number') return undefined;
    const text = String(input).trim();
    return parseEndpoint(text.replace(/^(?:(?:localhost)?:)?(?=\d+$)/i, '127.0.0.1:'), port);
  });

/** Whether a socket on `a` also takes what is sent to `b`. One on [::] takes IPv4 too. Port 0 is never the same port. */
export const covers = (a: Endpoint, b: Endpoint): boolean =>
  a.port !== 0 &&
  a.port === b.port &&
  (a.host === b.host || a.host === '::' || (a.host === '0.0.0.0' && !b.host.includes(':')));

/** One address or a list. Those that another covers are dropped, so ["0.0.0.0:443", "[::]:443"] works as in nginx. */
export function listen(port: number): Setting<Endpoint[]> {
  const readList = withDefault(listOf(endpoint(port), 'an address, or a list of addresses'), port);
  return (input, place) => {
    const all = readList(input, place);
    return all.filter((at, i) => !all.some((other, j) => covers(other, at) && (j < i || !covers(at, other))));
  };
}

/** `false` is plain HTTP, for a role behind a proxy that ends TLS. */
export const usesTls = withDefault(flag, true);

export const urlPath = textSetting('a path such as "/dns-query"', (text) => (isPath(text) ? text : undefined));

export const certificates = fileContent('a file of PEM certificates', (bytes) =>
  readCertificates(bytes, 'the file').join('\n'),
);

export const timeout = duration(1, 3_600_000);

export const hostName = textSetting('a host name such as "odoh.example"', (text) => readHostName(text));

export const origins = listOf(
  checkedText('an origin such as "https://app.example", or "*"', (origin) => new Cors([origin])),
  'a list of origins',
  0,
);

export const addresses = setting('a table such as { "target.example" = ["192.0.2.1"] }', (input) => {
  if (!isPlainObject(input)) return undefined;
  const entries = Object.entries(input).map(([host, value]): [string, string[]] => {
    const list: unknown[] = [value].flat();
    if (list.length === 0 || !list.every((address) => typeof address === 'string' && isIP(address))) {
      throw new Error('each host name goes in quotation marks, and has IP addresses with no port');
    }
    return [readHostName(host, 'each key'), list as string[]];
  });
  return Object.fromEntries(entries);
});
