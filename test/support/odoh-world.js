import { defaultOdohSuite, encodeConfigs, OdohClient, OdohConfig, openQuery, queryKeyId } from 'hpkit/odoh';
import { readQuery } from '../../dist/dns/message.js';
import { buildResponse } from '../../dist/dns/responses.js';
import { toHex, utf8 } from './bytes.js';
import { record } from './dns.js';

export const RELAY = 'https://relay.test/proxy';
export const TARGET = 'https://target.test/dns-query';
export const ODOH_TYPE = { 'content-type': 'application/oblivious-dns-message' };

export function newKey(suite = defaultOdohSuite) {
  const privateKey = suite.kem.generateKey();
  return { config: new OdohConfig(suite, privateKey.publicKey), privateKey };
}

export const httpResponse = (status, headers = {}, body = '') => ({
  status,
  header: (name) => headers[name],
  body: typeof body === 'string' ? utf8(body) : body,
});

/** A relay and a target as one transport with no sockets, which records what it is sent. Tests replace its parts. */
export class World {
  /** The first is published, and all are accepted. */
  keys = [newKey()];
  configHeaders = {};
  fetches = [];
  posts = [];
  queries = [];

  answer = (query) => buildResponse(query, { answers: [record('A', '192.0.2.1')] });
  refuse = () => httpResponse(401);
  onFetch = () => httpResponse(200, this.configHeaders, encodeConfigs([this.keys[0].config]));
  onPost = (request) => this.serve(request);

  async serve({ body }) {
    const key = this.keys.find(({ config }) => toHex(config.keyId) === toHex(queryKeyId(body)));
    if (!key) return this.refuse();
    const opened = openQuery(key, body);
    this.queries.push(readQuery(opened.dnsMessage));
    return httpResponse(200, ODOH_TYPE, opened.sealResponse(await this.answer(this.queries.at(-1))));
  }

  async send(request) {
    (request.method === 'GET' ? this.fetches : this.posts).push(request);
    return request.method === 'GET' ? this.onFetch(request) : this.onPost(request);
  }

  /** A client that is closed when the test `t` ends. */
  client(t, options) {
    const client = new OdohClient({ relay: RELAY, target: TARGET, transport: this, timeout: 60_000, ...options });
    t.after(() => client.close());
    return client;
  }
}

export const never = () => new Promise(() => {});

/** Lets everything run that waits for no timer. */
export const settle = () => new Promise(setImmediate);
