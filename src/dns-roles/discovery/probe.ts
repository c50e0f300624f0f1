// A health probe: what a client does, from the handshake to the opened answer.

import type { DnsQuery } from '../../dns/message.js';
import { isReplyTo, RCODE, readMessage, readQuery } from '../../dns/message.js';
import { rcodeName } from '../../dns/records.js';
import type { TransportRequest, TransportResponse } from '../../http/transport.js';
import { HttpsClient } from '../../net/https-client/client.js';
import { CONFIGS_PATH, MAX_CONFIGS_LENGTH, type OdohConfig, parseConfigs } from '../../odoh/configs.js';
import { MAX_MESSAGE_LENGTH, ODOH_MEDIA_TYPE, sealQuery } from '../../odoh/messages.js';
import type { Member } from './pool.js';

export interface ProbeSettings {
  /** The name that a member's certificate must have. */
  readonly host: string;
  readonly path: string;
  readonly ca: string | undefined;
  readonly query: Uint8Array;
  /** In milliseconds, as is `timeout`. */
  readonly interval: number;
  readonly timeout: number;
}

/** The configs that a member publishes, and when, by `performance.now()`, no client may use them any more. */
export interface FetchedConfigs {
  readonly bytes: Uint8Array;
  readonly expires: number;
}

function checkAnswer(query: Uint8Array, answer: Uint8Array): void {
  const reply = readMessage(answer);
  if (!reply || !isReplyTo(reply, readQuery(query) as DnsQuery)) throw new Error('it answered another question');
  // That is how a target says that it has no upstream left.
  if (reply.rcode === RCODE.SERVFAIL) throw new Error(`it answered ${rcodeName(reply.rcode)}`);
}

/**
 * Rejects unless the member answers a query sealed to `config`. With none given, the member's own configs are fetched,
 * tried and returned. Each probe has a new connection, because a member that takes no more of them is of no use.
 */
export async function probe(
  member: Member,
  { host, path: queryPath, ca, query, timeout }: ProbeSettings,
  config: OdohConfig | undefined,
  signal: AbortSignal,
): Promise<FetchedConfigs | undefined> {
  const client = new HttpsClient({ ca, addresses: { [host]: [member.host] } });
  const started = performance.now();

  async function send(path: string, request: Omit<TransportRequest, 'url' | 'timeout'>): Promise<TransportResponse> {
    const left = Math.max(1, Math.round(started + timeout - performance.now()));
    const url = new URL(path, `https://${host}:${member.port}`);
    const response = await client.send({ ...request, url, timeout: left, signal });
    if (response.status !== 200) throw new Error(`it answered ${path} with status ${response.status}`);
    return response;
  }

  async function ask(to: OdohConfig): Promise<void> {
    const sealed = sealQuery(to, query);
    const headers = { 'content-type': ODOH_MEDIA_TYPE, accept: ODOH_MEDIA_TYPE };
    const request = { method: 'POST', headers, body: sealed.message, maxLength: MAX_MESSAGE_LENGTH } as const;
    checkAnswer(query, sealed.openResponse((await send(queryPath, request)).body));
  }

  try {
    if (config) return void (await ask(config));
    const response = await send(CONFIGS_PATH, { method: 'GET', headers: {}, maxLength: MAX_CONFIGS_LENGTH });
    await ask(parseConfigs(response.body)[0] as OdohConfig);
    const maxAge = /\bmax-age=(\d+)/i.exec(response.header('cache-control') ?? '')?.[1];
    return { bytes: response.body, expires: started + 1000 * Number(maxAge ?? Number.POSITIVE_INFINITY) };
  } finally {
    client.close();
  }
}
