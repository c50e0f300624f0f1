// What the trials of DNS and of Oblivious HTTP share.
//
// A server that reported its own time for a query would help to link that query to its client. So the same query is
// sent in at each hop in turn, from the far end to the client's, and a hop's own time is the difference.

import { isIP } from 'node:net';
import { reasonOf } from '../../../base/node/errors.js';
import { HttpsClient, type HttpsClientOptions } from '../../../net/https-client/client.js';
import { certificateOf } from '../../config/common.js';
import type { ServiceNode } from '../../node.js';
import { type Section, tableOf } from '../../roles/role.js';
import type { Hop } from '../api-types.js';
import { type OwnListener, type OwnResponse, reachable, sendTo } from '../own-listener.js';

export interface Attempt {
  readonly time: number;
  readonly detail: string;
  /** By default true. */
  readonly isOk?: boolean;
  readonly records?: readonly string[];
}

const ATTEMPTS = 3;

const round = (time: number): number => Math.round(100 * time) / 100;

/** `behind` is the hop that this one passes the query to, if that has been measured. */
export async function measure(
  hop: string,
  address: string,
  attempt: () => Promise<Attempt>,
  behind?: Hop,
): Promise<Hop> {
  try {
    const { time, detail, isOk = true, records = [] } = await attempt();
    const inner = isOk && behind?.outcome === 'ok' ? behind.time : null;
    // On a busy machine the hop behind may have come out slower, and then the difference means nothing.
    const ownTime = inner === null || inner > time ? null : round(time - inner);
    return { hop, address, outcome: isOk ? 'ok' : 'failed', time: round(time), ownTime, detail, records };
  } catch (error) {
    return { ...skipped(hop, address, reasonOf(error)), outcome: 'failed' };
  }
}

export const skipped = (hop: string, address: string, detail: string): Hop => ({
  hop,
  address,
  outcome: 'skipped',
  time: null,
  ownTime: null,
  detail,
  records: [],
});

/** The first attempt opens connections and fills caches, and any can be held up by other work. */
export async function fastestOf(attempt: () => Promise<Attempt>): Promise<Attempt> {
  let fastest: Attempt | undefined;
  for (let count = 0; count < ATTEMPTS; count++) {
    const result = await attempt();
    if (result.isOk === false) return result;
    if (!fastest || result.time < fastest.time) fastest = result;
  }
  return fastest as Attempt;
}

/** `undefined` if the node does not run the role. */
export function listenerOf(node: ServiceNode, role: Section): OwnListener | undefined {
  const [at] = node.addresses[role.name] ?? [];
  const pinned = tableOf(node.config, role)?.tls ? certificateOf(node.config) : undefined;
  return at && { ...reachable(at), tls: pinned && { pinned } };
}

/** Whether the URL has the port of one of the role's listeners, and a name that its certificate is for. */
export function leadsTo(node: ServiceNode, role: Section, { hostname, port }: URL): boolean {
  const host = hostname.replace(/[[\]]/g, '');
  const certificate = certificateOf(node.config);
  const isNamed = (isIP(host) ? certificate?.checkIP(host) : certificate?.checkHost(host)) !== undefined;
  return isNamed && (node.addresses[role.name] ?? []).some((at) => at.port === Number(port || 443));
}

/** Rejects unless the status is 200. Only the relay's fixed word for a failure is quoted, and nothing of the body. */
export async function sendOk(...args: Parameters<typeof sendTo>): Promise<OwnResponse> {
  const response = await sendTo(...args);
  if (response.status === 200) return response;
  const reason = /error=(\w+)/.exec(String(response.headers['proxy-status']))?.[1];
  throw new Error(`it answered with status ${response.status}${reason ? ` (${reason.replaceAll('_', ' ')})` : ''}`);
}

/** Gets the public keys of a server behind the relay, trusting what the relay trusts. */
export async function fetchKeysAsRelay(
  { ca, addresses }: HttpsClientOptions,
  url: URL,
  accept: string,
): Promise<Uint8Array> {
  const client = new HttpsClient({ ca, addresses });
  try {
    const { status, body } = await client.send({
      url,
      method: 'GET',
      headers: { accept },
      maxLength: 1 << 17,
      timeout: 5000,
    });
    if (status !== 200) throw new Error(`it answered with status ${status}`);
    return body;
  } catch (error) {
    throw new Error(`cannot get the keys of ${url.host}: ${reasonOf(error)}`);
  } finally {
    client.close();
  }
}
