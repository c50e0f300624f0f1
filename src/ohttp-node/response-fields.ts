// What a gateway mends in the fields of an origin's response, as any reverse proxy does.

import { unlessRefused } from '../base/errors.js';
import type { Field } from '../ohttp/bhttp/message.js';
import { formatDate } from '../ohttp/problems.js';

const portOf = ({ port, protocol }: URL): string => port || (protocol === 'https:' ? '443' : '80');

/** An origin may know its own machine by any of these names. */
const machineOf = ({ hostname }: URL): string =>
  /^(localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1?\])$/.test(hostname) ? 'localhost' : hostname;

/**
 * An origin writes its own URL with the scheme, the port and perhaps the address that it listens on. The gateway does
 * not serve those, and a client drops its credentials on the way to them.
 */
function asListed(reference: string, origin: URL, scheme: string, authority: string): string {
  const [, start, rest] = /^((?:https?:)?\/\/[^/?#@\\]+)([/?#].*)?$/i.exec(reference) ?? [];
  const listed = new URL(`${scheme}://${authority}`);
  const named = start ? unlessRefused(() => new URL(start, listed)) : undefined;
  if (!named) return reference;
  const hasOwnPort = portOf(named) === portOf(origin);
  // A redirect to HTTPS on the listed host is meant as it is.
  const isOwn =
    named.hostname !== listed.hostname
      ? hasOwnPort && machineOf(named) === machineOf(origin)
      : named.protocol === 'https:'
        ? hasOwnPort && named.port !== ''
        : hasOwnPort || named.port === listed.port || named.port === '';
  return isOwn ? listed.origin + (rest ?? '') : reference;
}

/** `scheme` and `authority` are what the client asked for. RFC 9110 §6.6.1 has a forwarder add a missing date. */
export function fieldsForClient(fields: readonly Field[], origin: URL, scheme: string, authority: string): Field[] {
  const mended = fields.map(
    ([name, value]): Field => [
      name,
      name === 'location' || name === 'content-location' ? asListed(value, origin, scheme, authority) : value,
    ],
  );
  if (!fields.some(([name]) => name === 'date')) mended.push(['date', formatDate(Date.now())]);
  return mended;
}
