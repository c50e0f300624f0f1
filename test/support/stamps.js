import { concat, utf8 } from './bytes.js';

/** A DNS stamp made of these fields: a string gets its length before it, and an array is bytes as they are. */
export function stamp(...fields) {
  const parts = fields.map((field) =>
    Uint8Array.from(typeof field === 'string' ? [utf8(field).length, ...utf8(field)] : field),
  );
  return `sdns://${Buffer.from(concat(...parts)).toString('base64url')}`;
}

export const properties = (bits = 0) => [bits, 0, 0, 0, 0, 0, 0, 0];

/** The stamp of an ODoH server that claims no property, and pins no address or certificate. */
export function odohStamp(role, url) {
  const { host, pathname } = new URL(url);
  return role === 'relay'
    ? stamp([0x85], properties(), '', '', host, pathname)
    : stamp([5], properties(), host, pathname);
}
