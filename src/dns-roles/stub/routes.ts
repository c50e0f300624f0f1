// The two ways from a stub to its resolver: Oblivious DoH, and DoH through Oblivious HTTP (RFC 9540 §4.2).

import { padMessage, QUERY_BLOCK } from '../../dns/edns.js';
import { DNS_MEDIA_TYPE, type DnsQuery, isReplyTo, readMessage, readQuery } from '../../dns/message.js';
import { Deadline } from '../../http/deadline.js';
import { Failover, Health } from '../../http/failover.js';
import { mediaTypeOf } from '../../http/messages.js';
import type { OdohClient } from '../../odoh/client.js';
import { OdohError } from '../../odoh/errors.js';
import { type BinaryResponse, valuesOf } from '../../ohttp/bhttp/message.js';
import type { OhttpClient } from '../../ohttp/client/client.js';
import { OhttpError, type OhttpHop } from '../../ohttp/errors.js';

export interface StubRoute {
  /** Sends a query with the id zero, and gives the response that matches it. A failure is an `OdohError`. */
  ask(query: Uint8Array): Promise<Uint8Array>;
  /** Fetches the keys that queries are sealed to, unless they are pinned. */
  prefetch(): Promise<unknown>;
}

export const overOdoh = (client: OdohClient): StubRoute => ({
  ask: (query) => client.query(query),
  prefetch: () => client.configs(),
});

/** A stub has one kind of error, whichever way it asks. The gateway is on the target's host, and counts as the target. */
function asOdohError(error: unknown): unknown {
  if (!(error instanceof OhttpError)) return error;
  const { code, message, hop, status } = error;
  return new OdohError(code === 'TOO_LARGE' || code === 'REDIRECT' ? 'BAD_RESPONSE' : code, message, {
    ...(hop && { hop: hop === 'relay' ? hop : 'target' }),
    ...(status && { status }),
    cause: error,
  });
}

/** RFC 8484 §4.2.1. */
function answerIn({ status, headers, content }: BinaryResponse, query: DnsQuery): Uint8Array {
  if (status < 200 || status > 299) {
    throw new OdohError('HTTP_STATUS', `the gateway or its target answered with status ${status}`, {
      hop: 'target',
      status,
    });
  }
  const reply = mediaTypeOf(valuesOf(headers, 'content-type')[0]) === DNS_MEDIA_TYPE && readMessage(content);
  if (reply && isReplyTo(reply, query)) return content;
  throw new OdohError('BAD_RESPONSE', "the target's response is no DNS answer to the question", { hop: 'target' });
}

/**
 * No hop repeats an Oblivious HTTP request, but a DNS query may be sent twice. After this many milliseconds, a
 * connection that went silent on either hop has been replaced, so the stub seals and sends the query again.
 */
const RESEND_AFTER = 3000;

/** Each client has its own relay to the same gateway. Without a `timeout`, only the clients' own apply. */
export function overOhttp(clients: readonly OhttpClient[], target: URL, timeout?: number): StubRoute {
  const failover = new Failover(clients.map((client) => ({ client, servers: { relay: new Health() } })));
  const head = {
    method: 'POST',
    scheme: 'https',
    authority: target.host,
    path: target.pathname + target.search,
    headers: { 'content-type': DNS_MEDIA_TYPE, accept: DNS_MEDIA_TYPE },
  };
  return {
    async ask(bytes) {
      const query = readQuery(bytes) as DnsQuery;
      // This hides the name's length from the relay, and asks the target to pad its response too (RFC 7830 §4).
      const request = { ...head, content: padMessage(query, QUERY_BLOCK) ?? bytes };
      const deadline = new Deadline<OhttpHop>(OhttpError, 'relay', timeout);
      const limits = { signal: deadline.signal, timeout: timeout ?? Number.POSITIVE_INFINITY };
      const send = () => failover.run(({ client }, signal) => client.send(request, { signal }), limits);
      let timer: NodeJS.Timeout | undefined;
      const resent = new Promise((resolve) => (timer = setTimeout(resolve, RESEND_AFTER))).then(send);
      try {
        return answerIn(await deadline.wait('relay', () => Promise.race([send(), resent])), query);
      } catch (error) {
        throw asOdohError(error);
      } finally {
        clearTimeout(timer);
        deadline.abort('the query is over');
      }
    },
    prefetch: () => Promise.all(clients.map((client) => client.keys())),
  };
}
