// The target of RFC 9230 §4.3 and §8, which is also a plain DoH server (RFC 8484).

import { isPlainObject, quote, readBytes, readFields, wrongType } from '../base/arguments.js';
import type { Bytes } from '../base/bytes.js';
import { invalidArgument } from '../base/errors.js';
import { isPath, readFlag, readPath } from '../base/settings.js';
import { decodeBase64 } from '../base/text.js';
import { OPTION, readOptions, wantsDnssec, withoutOptions } from '../dns/edns.js';
import {
  DNS_MEDIA_TYPE,
  type DnsMessage,
  type DnsQuery,
  isReplyTo,
  MAX_DNS_LENGTH,
  RCODE,
  readMessage,
  readQuery,
} from '../dns/message.js';
import { padResponse } from '../dns/response-padding.js';
import { errorResponse, refusalOf, truncate } from '../dns/responses.js';
import { cacheLifetime } from '../dns/ttl.js';
import {
  accepts,
  type HttpRequest,
  type HttpResponse,
  mediaTypeOf,
  parameterOf,
  pathnameOf,
  plainText,
} from '../http/messages.js';
import { type BodyPolicy, HttpService, SERVICE_OPTIONS } from '../http/service.js';
import { CONFIGS_PATH } from './configs.js';
import { OdohError } from './errors.js';
import { MAX_RESPONSE_DNS_LENGTH, ODOH_MEDIA_TYPE, type OdohKey, openQueryAsync, queryKeyId } from './messages.js';
import { QUERY_BODY, type RequestKind, type ServiceOptions } from './service.js';
import { KeyIndex, type TargetKeys } from './target-keys.js';

/** What a target is made of. */
export interface TargetOptions extends ServiceOptions {
  /** Fixed keys, the most preferred first; or keys that roll over, such as a `Keyring`. */
  keys: readonly OdohKey[] | TargetKeys;
  /**
   * More keys by path, such as `{ '/.well-known/odohconfigs-pq': keys }`. They open queries as `keys` do, but are
   * published only at their path: some clients refuse a whole list of configs if it has a suite that they lack.
   */
  extraConfigs?: Readonly<Record<string, readonly OdohKey[] | TargetKeys>> | undefined;
  /**
   * Answers a well-formed DNS query, and must bound its own time. If it throws, or gives anything but a response to
   * that query, the client gets SERVFAIL.
   */
  resolve(query: Uint8Array): Bytes | Promise<Bytes>;
  /** Whether plain DoH is served too, as it is by default. */
  doh?: boolean | undefined;
}

/** These concern one hop. Client subnet is not among them: RFC 9230 §1 leaves that to the client. */
const HOP_OPTIONS = [OPTION.COOKIE, OPTION.KEEPALIVE, OPTION.PADDING];

const METHODS = 'GET, HEAD, POST';

const isRead = ({ method }: HttpRequest): boolean => method === 'GET' || method === 'HEAD';
const invalidDns = (): HttpResponse => plainText(400, 'The DNS message is not a valid query.');
const notAcceptable = (mediaType: string): HttpResponse => plainText(406, `Accept must allow ${mediaType}.`);

/** For bytes that were made here, from a message that was checked. */
const reread = (bytes: Uint8Array): DnsMessage => readMessage(bytes) as DnsMessage;

/** The `dns` variable of RFC 8484 §4.1. */
function decodeParameter(values: readonly string[]): Uint8Array | undefined {
  const [text = ''] = values;
  return values.length === 1 && /^[\w-]+={0,2}$/.test(text) ? decodeBase64(text) : undefined;
}

function readKeysByPath(keys: unknown, extraConfigs: unknown = {}, queryPath: string): Map<string, KeyIndex> {
  if (!isPlainObject(extraConfigs)) throw wrongType('extraConfigs', 'a plain object', extraConfigs);
  const byPath = new Map([[CONFIGS_PATH, new KeyIndex(keys)]]);
  for (const [path, more] of Object.entries(extraConfigs)) {
    if (!isPath(path) || path === queryPath || path === CONFIGS_PATH) {
      throw invalidArgument(`extraConfigs needs paths of its own, such as ${CONFIGS_PATH}-pq, got ${quote(path)}`);
    }
    byPath.set(path, new KeyIndex(more));
  }
  return byPath;
}

/** Decrypts queries and resolves them. It sees each question and the relay's address, but not the client's address. */
export class OdohTarget extends HttpService {
  /** By the path at which they are published. */
  readonly #keys: ReadonlyMap<string, KeyIndex>;
  readonly #resolve: TargetOptions['resolve'];
  readonly #path: string;
  readonly #doh: boolean;

  constructor(options: TargetOptions) {
    const fields = readFields(options, 'options', [
      'keys',
      'extraConfigs',
      'resolve',
      'path',
      'doh',
      ...SERVICE_OPTIONS,
    ]);
    const { resolve } = fields;
    if (typeof resolve !== 'function') throw wrongType('resolve', 'a function', resolve);
    super({ role: 'target', methods: METHODS }, fields);
    this.#resolve = (query) => resolve(query);
    this.#path = readPath(fields.path, '/dns-query');
    this.#keys = readKeysByPath(fields.keys, fields.extraConfigs, this.#path);
    this.#doh = readFlag(fields.doh, 'doh', true);
  }

  /** @internal */
  owns(request: HttpRequest): boolean {
    const pathname = pathnameOf(request);
    return pathname === this.#path || this.#keys.has(pathname);
  }

  /** @internal */
  bodyPolicy(): BodyPolicy {
    return QUERY_BODY;
  }

  /** @internal */
  protected kindOf(request: HttpRequest): RequestKind {
    const pathname = pathnameOf(request);
    if (pathname !== this.#path) return this.#keys.has(pathname) ? 'configs' : 'other';
    const mediaType = mediaTypeOf(request.contentType);
    if (mediaType === ODOH_MEDIA_TYPE) return 'odoh';
    const isDoh = mediaType === DNS_MEDIA_TYPE || (mediaType === '' && isRead(request));
    return isDoh && this.#doh ? 'doh' : 'other';
  }

  /** @internal */
  protected answer(request: HttpRequest): HttpResponse | Promise<HttpResponse> {
    const kind = this.kindOf(request);
    const isPost = request.method === 'POST';
    if (kind === 'configs') return this.#answerConfigs(request);
    if (pathnameOf(request) !== this.#path) return plainText(404, 'There is nothing at this path.');
    if (kind === 'odoh' && !isPost) return plainText(400, 'An ODoH query must be a POST.');
    if (!isPost && !isRead(request)) return plainText(405, 'The method must be GET or POST.', { allow: METHODS });
    if (kind === 'other') {
      return plainText(415, `The content type must be ${ODOH_MEDIA_TYPE}${this.#doh ? ` or ${DNS_MEDIA_TYPE}` : ''}.`);
    }
    if (isPost && parameterOf(request, 'dns').length > 0) return plainText(400, 'A POST takes no dns parameter.');
    return kind === 'odoh' ? this.#answerOdoh(request) : this.#answerDoh(request);
  }

  #answerConfigs(request: HttpRequest): HttpResponse {
    if (!isRead(request)) return plainText(405, 'The method must be GET.', { allow: 'GET, HEAD' });
    const published = this.#keys.get(pathnameOf(request))?.published();
    if (!published) return plainText(503, 'The target has no key to publish.');
    const headers = { 'content-type': 'application/octet-stream', 'cache-control': `max-age=${published.maxAge}` };
    return { status: 200, headers, body: published.configs };
  }

  #findKey(keyId: Uint8Array): OdohKey | undefined {
    let key: OdohKey | undefined;
    for (const keys of this.#keys.values()) key ??= keys.find(keyId);
    return key;
  }

  async #findKeyAfterRefresh(keyId: Uint8Array): Promise<OdohKey | undefined> {
    const found = await Promise.all(Array.from(this.#keys.values(), (keys) => keys.findAfterRefresh(keyId)));
    return found.find(Boolean);
  }

  async #answerOdoh({ accept, body }: HttpRequest): Promise<HttpResponse> {
    if (!accepts(accept, ODOH_MEDIA_TYPE)) return notAcceptable(ODOH_MEDIA_TYPE);
    try {
      const keyId = queryKeyId(body);
      const key = this.#findKey(keyId) ?? (await this.#findKeyAfterRefresh(keyId));
      if (!key) return plainText(401, 'The key id is unknown: fetch the configs again.');
      const opened = await openQueryAsync(key, body);
      const query = readQuery(opened.dnsMessage);
      if (!query) return invalidDns();

      let response = await this.#lookUp(query);
      if (response.bytes.length > MAX_RESPONSE_DNS_LENGTH)
        response = reread(truncate(response, MAX_RESPONSE_DNS_LENGTH));
      // Some clients refuse ODoH's own padding, so it is used only where EDNS cannot carry any.
      const padded = query.opt && padResponse(response, wantsDnssec(query), MAX_RESPONSE_DNS_LENGTH);
      return {
        status: 200,
        headers: { 'content-type': ODOH_MEDIA_TYPE, 'cache-control': 'no-cache, no-store' },
        body: padded ? opened.sealResponse(padded, { padding: 0 }) : opened.sealResponse(response.bytes),
      };
    } catch (error) {
      if (!(error instanceof OdohError)) throw error;
      return plainText(400, 'The ODoH message does not parse, does not decrypt, or has padding that is not zeros.');
    }
  }

  async #answerDoh(request: HttpRequest): Promise<HttpResponse> {
    if (!accepts(request.accept, DNS_MEDIA_TYPE)) {
      const isOdoh = isRead(request) && request.contentType === undefined && accepts(request.accept, ODOH_MEDIA_TYPE);
      return isOdoh ? plainText(400, 'An ODoH query must be a POST.') : notAcceptable(DNS_MEDIA_TYPE);
    }
    const bytes = isRead(request) ? decodeParameter(parameterOf(request, 'dns')) : request.body;
    if (!bytes) return plainText(400, 'A GET needs one dns parameter, in base64url.');
    if (bytes.length > MAX_DNS_LENGTH) return plainText(413, 'The request is longer than any DNS message.');
    const query = readQuery(bytes);
    if (!query) return invalidDns();

    const response = await this.#lookUp(query);
    // RFC 7830 §4: a padded query gets a padded response.
    const wantsPadding = readOptions(query).some(({ code }) => code === OPTION.PADDING);
    return {
      status: 200,
      // RFC 8484 §5.1: no longer than the least TTL.
      headers: { 'content-type': DNS_MEDIA_TYPE, 'cache-control': `max-age=${cacheLifetime(response)}` },
      body: (wantsPadding && padResponse(response, wantsDnssec(query))) || response.bytes,
    };
  }

  async #lookUp(query: DnsQuery): Promise<DnsMessage> {
    const refusal = refusalOf(query);
    if (refusal !== undefined) return reread(errorResponse(query, refusal));
    try {
      const response = readMessage(readBytes(await this.#resolve(withoutOptions(query, HOP_OPTIONS)), 'the response'));
      if (response && isReplyTo(response, query)) return response;
      throw new OdohError('BAD_RESPONSE', 'resolve gave something that is not a response to its query');
    } catch (error) {
      this.reportError(error);
      return reread(errorResponse(query, RCODE.SERVFAIL));
    }
  }
}
