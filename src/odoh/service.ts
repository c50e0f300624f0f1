// What a target and a relay share.

import type { BodyPolicy, HttpEvent, HttpService, HttpServiceOptions } from '../http/service.js';
import { MAX_MESSAGE_LENGTH } from './messages.js';

/** A target or a relay: give its `fetch` to any server of `Request`s, or itself to `listenHttps`. */
export type OdohService = HttpService;

/** What a request was for. */
export type RequestKind = 'odoh' | 'doh' | 'configs' | 'other';

/** For logs and metrics. No field holds a query name, a client's address, or any text that a client chose. */
export type ServiceEvent = HttpEvent<'target' | 'relay', RequestKind>;

/** The options of both a target and a relay. */
export interface ServiceOptions extends HttpServiceOptions<ServiceEvent> {
  /** Where queries are taken: by default `/dns-query` for a target and `/proxy` for a relay. */
  path?: string | undefined;
}

export const QUERY_BODY: BodyPolicy = {
  maxLength: MAX_MESSAGE_LENGTH,
  tooLong: 'The request is longer than any DNS message.',
};
