// The target of RFC 9230 §4.3 and §8, which is also a plain DoH server (RFC 8484).

import { readBytes, readFields, wrongType } from '../base/arguments.js';
import type { Bytes } from '../base/bytes.js';
import { OPTION, padMessage, RESPONSE_BLOCK, readOptions, withoutOptions } from '../dns/edns.js';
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
import { errorResponse, refusalOf, truncate } from '../dns/responses.js';
import { cacheLifetime } from '../dns/ttl.js';
import { decodeBase64 } from '../keys/text.js';
import { CONFIGS_PATH } from './configs.js';
import { OdohError } from './errors.js';
import {
  accepts,
  type HttpRequest,
  type HttpResponse,
  mediaTypeOf,
  parameterOf,
  pathnameOf,
  plainText,
} from './http.js';
import { MAX_RESPONSE_DNS_LENGTH, ODOH_MEDIA_TYPE, type OdohKey, openQueryAsync, queryKeyId } from './messages.js';
import { OdohService, type RequestKind, SERVICE_OPTIONS, type ServiceOptions } from './service.js';
import { readFlag, readPath } from './settings.js';
import { KeyIndex, type TargetKeys } from './target-keys.js';

/** What a target is made of. */
export interface TargetOptions extends ServiceOptions {
  /** Fixed keys, the most preferred first; or keys that roll over, such as a `Keyring`. */
  keys: readonly OdohKey[] | TargetKeys;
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

/** Decrypts queries and resolves them. It sees what is asked, and of who asks only the relay's address. */
export class OdohTarget extends OdohService {
  readonly #keys: KeyIndex;
  readonly #resolve: TargetOptions['resolve'];
  readonly #path: string;
  readonly #doh: boolean;

  constructor(options: TargetOptions) {
    const fields = readFields(options, 'options', ['keys', 'resolve', 'doh', ...SERVICE_OPTIONS]);
    const { resolve } = fields;
    if (typeof resolve !== 'function') throw wrongType('resolve', 'a function', resolve);
    super('target', METHODS, fields);
    this.#keys = new KeyIndex(fields.keys);
    this.#resolve = (query) => resolve(query);
    this.#path = readPath(fields.path, '/dns-query');
    this.#doh = readFlag(fields.doh, 'doh', true);
  }

  /** @internal */
  protected kindOf(request: HttpRequest): RequestKind {
    const pathname = pathnameOf(request);
    if (pathname !== this.#path) return pathname === CONFIGS_PATH ? 'configs' : 'other';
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
    const published = this.#keys.published();
    if (!published) return plainText(503, 'The target has no key to publish.');
    const headers = { 'content-type': 'application/octet-stream', 'cache-control': `max-age=${published.maxAge}` };
    return { status: 200, headers, body: published.configs };
  }

  async #answerOdoh({ accept, body }: HttpRequest): Promise<HttpResponse> {
    if (!accepts(accept, ODOH_MEDIA_TYPE)) return notAcceptable(ODOH_MEDIA_TYPE);
    try {
      const keyId = queryKeyId(body);
      const key = this.#keys.find(keyId) ?? (await this.#keys.findAfterRefresh(keyId));
      if (!key) return plainText(401, 'The key id is unknown: fetch the configs again.');
      const opened = await openQueryAsync(key, body);
      const query = readQuery(opened.dnsMessage);
      if (!query) return invalidDns();

      let response = await this.#lookUp(query);
      if (response.bytes.length > MAX_RESPONSE_DNS_LENGTH)
        response = reread(truncate(response, MAX_RESPONSE_DNS_LENGTH));
      // Some clients refuse ODoH's own padding, so it is used only where EDNS cannot carry any.
      const padded = query.opt && padMessage(response, RESPONSE_BLOCK, MAX_RESPONSE_DNS_LENGTH);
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
      body: (wantsPadding && padMessage(response, RESPONSE_BLOCK)) || response.bytes,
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
