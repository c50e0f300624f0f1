// The request that the flags of `hpkit ohttp fetch` describe. They mean what they mean to curl.

import { concat, copy, EMPTY, fromCodeUnits, toBase64, toHex, utf8 } from '../../base/bytes.js';
import { unlessRefused } from '../../base/errors.js';
import { decodeText } from '../../base/text.js';
import { normalizeHost } from '../../http/urls.js';
import { type Content, type Field, fieldsError, valuesOf, without } from '../../ohttp/bhttp/message.js';
import type { Fetching } from '../../ohttp/client/redirects.js';
import { collect } from '../../ohttp/streams.js';
import { UsageError } from '../errors.js';
import { nameOfInput, openInput, readSmallInput } from '../files/input.js';

export interface DataFlag {
  readonly kind: 'data' | 'raw' | 'urlencode' | 'json';
  readonly value: string;
}

export interface RequestFlags {
  url?: string;
  request?: string;
  header?: string[];
  user?: string;
  get?: true;
  data: readonly DataFlag[];
  head?: true;
  compressed?: true;
  chunked?: true;
}

/** A file up to this size is read at once, so that the request can be sent again after a redirect or a refusal. */
const SHORT_FILE = 8 << 20;

function readUrl(argument: string | undefined, flag: string | undefined): URL {
  const text = argument ?? flag;
  if (text === undefined || (argument && flag)) throw new UsageError('give one URL, such as https://api.example/path');
  const url = unlessRefused(() => new URL(/^[a-z][\w+.-]*:\/\//i.test(text) ? text : `https://${text}`));
  if (!url || !/^https?:$/.test(url.protocol)) throw new UsageError('the URL must be like https://api.example/path');
  if (url.username || url.password) {
    throw new UsageError('the URL must not have a user name or password', { hint: 'use -u NAME:PASSWORD' });
  }
  return url;
}

/** `@FILE` has a field on each line. It keeps a token out of the arguments, which other users can see. */
function linesOf(header: string): string[] {
  if (!header.startsWith('@')) return [header];
  const path = header.slice(1);
  const text = decodeText(readSmallInput(path, 'headers'));
  if (text === undefined) throw new UsageError(`${nameOfInput(path)} is not text in UTF-8`);
  return text.split(/[\r\n]/).filter((line) => line.trim());
}

function defaultsOf({ data, get, user, compressed }: RequestFlags): Field[] {
  const isJson = data.some(({ kind }) => kind === 'json');
  const type = isJson ? 'application/json' : 'application/x-www-form-urlencoded';
  const fields: Field[] = data.length > 0 && !get ? [['content-type', type]] : [];
  if (isJson) fields.push(['accept', type]);
  if (compressed) fields.push(['accept-encoding', 'gzip, deflate, br']);
  if (user === undefined) return fields;
  if (!user.includes(':')) throw new UsageError('--user must be NAME:PASSWORD, or NAME: for an empty password');
  return [...fields, ['authorization', `Basic ${toBase64(utf8(user))}`]];
}

/** `Name:` removes a default field, and `Name;` sends an empty one. The value may be a secret, and is never quoted. */
function readHeaders(lines: readonly string[], defaults: readonly Field[]): Field[] {
  const removed: string[] = [];
  const given = lines.flatMap((line, index): Field[] => {
    const [, name = '', value] = /^([^:;]+)(?::[ \t]*(.*)|;)$/s.exec(line.replace(/[ \t]+$/, '')) ?? [];
    const field: Field = [name.toLowerCase(), fromCodeUnits(utf8(value ?? ''))];
    // The rules for trailers also refuse pseudo-fields.
    const error = name ? fieldsError([field], 'trailers') : 'no name and colon';
    if (error)
      throw new UsageError(`header ${index + 1} has ${error}`, { hint: "write it on one line, as -H 'Name: value'" });
    if (value === '') removed.push(field[0]);
    return value === '' ? [] : [field];
  });
  return [...defaults.filter(([name]) => !removed.includes(name) && valuesOf(given, name).length === 0), ...given];
}

/** Without an equals sign, `--data-urlencode` takes `@FILE` or `name@FILE`. */
export function fileOf({ kind, value }: DataFlag): string | undefined {
  if (kind === 'urlencode') return value.includes('=') ? undefined : /@(.*)/s.exec(value)?.[1];
  return kind !== 'raw' && value.startsWith('@') ? value.slice(1) : undefined;
}

const percentEncode = (bytes: Uint8Array, unsafe: RegExp): string =>
  fromCodeUnits(bytes).replace(unsafe, (byte) => `%${toHex(Uint8Array.of(byte.charCodeAt(0))).toUpperCase()}`);

async function readData(data: DataFlag): Promise<Uint8Array> {
  const { kind, value } = data;
  const path = fileOf(data);
  const file = path === undefined ? undefined : await openInput(path);
  const bytes = file && (await collect(file.blocks, SHORT_FILE, file.name));
  if (kind !== 'urlencode') return bytes ?? utf8(value);
  const nameEnd = value.indexOf(file ? '@' : '=');
  const encoded = percentEncode(bytes ?? utf8(value.slice(nameEnd + 1)), /[^\w.~ -]/g).replaceAll(' ', '+');
  return utf8(nameEnd > 0 ? `${value.slice(0, nameEnd)}=${encoded}` : encoded);
}

/** Several pieces of data are joined as the fields of a form. Pieces of JSON are joined with nothing between. */
async function joinData(data: readonly DataFlag[]): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for (const piece of data) {
    if (parts.length > 0 && piece.kind !== 'json') parts.push(utf8('&'));
    parts.push(await readData(piece));
  }
  return concat(...parts);
}

/** With `--chunked`, a body that is one large file or a pipe streams. `size` is that of such a file. */
async function readBody({ data, chunked }: RequestFlags): Promise<{ content: Content; size?: number | undefined }> {
  const [only, other] = data;
  const path = chunked && only && !other && only.kind !== 'urlencode' ? fileOf(only) : undefined;
  if (path === undefined) return { content: await joinData(data) };
  const { name, size, blocks } = await openInput(path);
  if (size !== undefined && size <= SHORT_FILE) return { content: await collect(blocks, SHORT_FILE, name) };
  async function* copies(): AsyncGenerator<Uint8Array> {
    // A block's memory is used again, and a transport may still hold it.
    for await (const block of blocks) yield copy(block);
  }
  return { content: copies(), size };
}

/** The URL's host is never connected to, so a `Host` field can simply take its place. */
function withHost(url: URL, [host]: readonly string[]): URL {
  if (host === undefined) return url;
  if (!normalizeHost(host)) throw new UsageError('the Host header must be a host with an optional port');
  return new URL(`${url.protocol}//${host}${url.pathname}${url.search}`);
}

export async function readRequest(target: string | undefined, flags: RequestFlags): Promise<Fetching> {
  const url = readUrl(target, flags.url);
  const hasBody = flags.data.length > 0 && !flags.get;
  const method = flags.request?.toUpperCase() ?? (flags.head ? 'HEAD' : hasBody ? 'POST' : 'GET');
  if (hasBody && /^(GET|HEAD)$/.test(method)) {
    throw new UsageError(`a ${method} request cannot have data`, { hint: "-G puts the data in the URL's query" });
  }
  const headers = readHeaders((flags.header ?? []).flatMap(linesOf), defaultsOf(flags));
  if (flags.get) {
    const query = percentEncode(await joinData(flags.data), /[^!-~]/g);
    url.search = [url.search.slice(1), query].filter(Boolean).join('&');
  }
  const { content, size } = hasBody ? await readBody(flags) : { content: EMPTY };
  // Many origins refuse an upload of unknown length, or take it for an empty one.
  if (size) headers.push(['content-length', `${size}`]);
  return { url: withHost(url, valuesOf(headers, 'host')), method, headers: without(headers, 'host'), content };
}
