// HTTP messages as plain objects, and the rules for their parts: RFC 9292 §3.4 to §3.6.

/** A header or trailer field. As in `Headers`, the name is in lower case and each character stands for one byte. */
export type Field = [name: string, value: string];

/** An HTTP request, with all that Binary HTTP can carry. */
export interface BinaryRequest {
  /** Such as `GET`. */
  method: string;
  /** Such as `https`. */
  scheme: string;
  /** The host, and perhaps a port. When it is empty, a `host` field names them. */
  authority: string;
  /** With the query string. */
  path: string;
  /** In order. A name may be repeated. */
  headers: Field[];
  /** The body. */
  content: Uint8Array;
  /** The fields that follow the body. */
  trailers: Field[];
}

/** A response with a status from 100 to 199, such as 103 Early Hints. */
export interface InformationalResponse {
  /** From 100 to 199. */
  status: number;
  /** In order. A name may be repeated. */
  headers: Field[];
}

/** An HTTP response, with all that Binary HTTP can carry. */
export interface BinaryResponse {
  /** The responses that came before the final one. */
  informational: InformationalResponse[];
  /** From 200 to 599. */
  status: number;
  /** In order. A name may be repeated. */
  headers: Field[];
  /** The body. */
  content: Uint8Array;
  /** The fields that follow the body. */
  trailers: Field[];
}

export type Head<Message> = Omit<Message, 'content' | 'trailers'>;

/** A stream that is cut throws. It never just ends. */
export type Content = Uint8Array | AsyncIterable<Uint8Array>;

/** A message whose content may still be on its way. `trailers` is filled in just before the content ends. */
export type Streamed<Message> = Head<Message> & {
  content: Content;
  trailers: Field[];
  /** The length of streamed content, when the framing gives it in advance. */
  contentLength?: number | undefined;
};

export const isWhole = (content: Content): content is Uint8Array => ArrayBuffer.isView(content);

/** §3.3: bit 0 of the framing indicator marks a response, and bit 1 an indeterminate length. */
export const FRAMING = { request: 0, response: 1, indeterminate: 2 } as const;

/** For all that comes before the content, and again for the trailers. */
export const MAX_HEAD_LENGTH = 65_536;
/** In one field section. */
export const MAX_FIELDS = 512;
export const MAX_INFORMATIONAL = 16;

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const CONTROL_DATA = [':method', ':scheme', ':authority', ':path', ':status'];

/** What is wrong with a request's control data (§3.4, by RFC 9113 §8.3.1). The reason quotes nothing. */
export function controlDataError({
  method,
  scheme,
  authority,
  path,
}: Omit<Head<BinaryRequest>, 'headers'>): string | undefined {
  if (!TOKEN.test(method)) return 'an invalid method';
  if (/[^!-~]|[/?#@\\]/.test(authority)) return 'an invalid authority';
  // RFC 9113 §8.5: CONNECT names an authority alone.
  if (method === 'CONNECT' && authority && !scheme && !path) return undefined;
  if (!/^[a-z][a-z\d+.-]*$/i.test(scheme)) return 'an invalid scheme';
  const hasValidStart = !/^https?$/i.test(scheme) || path.startsWith('/') || (path === '*' && method === 'OPTIONS');
  return hasValidStart && !/[^!-~\x80-\xff]|#/.test(path) ? undefined : 'an invalid path';
}

/** What is wrong with a field section (§3.6, by RFC 9113 §8.2.1). The reason quotes nothing. */
export function fieldsError(fields: readonly Field[], section: 'headers' | 'trailers'): string | undefined {
  let mayBePseudo = section === 'headers';
  for (const [name, value] of fields) {
    const isPseudo = name.startsWith(':');
    if (!TOKEN.test(isPseudo ? name.slice(1) : name)) return 'an invalid field name';
    if (isPseudo && (!mayBePseudo || CONTROL_DATA.includes(name.toLowerCase()))) return 'a misplaced pseudo-field';
    if (/[\0\r\n\u0100-\uffff]|^[ \t]|[ \t]$/.test(value)) return 'an invalid field value';
    mayBePseudo &&= isPseudo;
  }
  return undefined;
}

export const valuesOf = (fields: readonly Field[], name: string): string[] =>
  fields.filter(([other]) => other === name).map(([, value]) => value);

/** The members of a field that is a list of tokens, in lower case. */
export const tokensOf = (fields: readonly Field[], name: string): string[] =>
  valuesOf(fields, name)
    .join(',')
    .toLowerCase()
    .match(/[^\s,]+/g) ?? [];

export const without = (fields: readonly Field[], ...names: readonly string[]): Field[] =>
  fields.filter(([name]) => !names.includes(name));

const HOP_BY_HOP = [
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'transfer-encoding',
  'upgrade',
];

/** Leaves out the fields that are about one connection (RFC 9110 §7.6.1), and those that `connection` names. */
export function endToEnd(fields: readonly Field[], headers = fields): Field[] {
  const named = new Set(tokensOf(headers, 'connection'));
  return fields.filter(([name]) => !HOP_BY_HOP.includes(name) && !named.has(name));
}

/** Oblivious HTTP cannot carry this expectation (RFC 9458 §5.1). */
export const expectsContinue = (headers: readonly Field[]): boolean =>
  tokensOf(headers, 'expect').includes('100-continue');
