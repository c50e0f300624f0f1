// Three clients that are in use, each mimicked in what sets it apart, through a relay to a target.

import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import test from 'node:test';
import { postQuantumSuite } from 'hpkit';
import { OdohRelay, OdohTarget, parseConfigs, sealQuery } from 'hpkit/odoh';
import { OPTION, withOptions } from '../../dist/dns/edns.js';
import { parsed, queryFor } from '../support/dns.js';
import { answer, httpsClient, request, serve, targetKey } from '../support/odoh-servers.js';
import { newKey, ODOH_TYPE } from '../support/odoh-world.js';

const MEDIA_TYPE = ODOH_TYPE['content-type'];

/** The target is `target.test` on port 443, which the relay's transport turns to a port on loopback. */
async function setUp(t, version) {
  const target = await serve(t, new OdohTarget({ keys: [newKey(postQuantumSuite), targetKey], resolve: answer }));
  const client = httpsClient(t, { addresses: { 'target.test': ['127.0.0.1'] } });
  const send = (sent) => client.send({ ...sent, url: Object.assign(new URL(sent.url), { port: target.address.port }) });
  const relay = await serve(t, new OdohRelay({ allow: ['target.test'], transport: { send } }));
  const { body } = await request(version, `${target.url}/.well-known/odohconfigs`, { method: 'GET', headers: {} });
  return {
    // None of the three knows a post-quantum KEM.
    config: parseConfigs(body).find(({ suite }) => suite.kem.id === 0x0020),
    post: (query, body, headers) =>
      request(version, `${relay.url}/proxy?${query}`, {
        body,
        headers: { ...ODOH_TYPE, accept: MEDIA_TYPE, ...headers },
      }),
  };
}

test('dnscrypt-proxy: a body_hash, EDNS padding that is not zeros, no ODoH padding, and 401 for an old key', async (t) => {
  const { config, post } = await setUp(t, 2);
  const dns = withOptions(queryFor(), [{ code: OPTION.PADDING, data: new Uint8Array(20).fill(0x58) }]);
  const send = ({ message }) => {
    const hash = createHash('sha512').update(message).digest('hex').slice(0, 64);
    return post(`body_hash=${hash}&targethost=target.test&targetpath=%2Fdns-query`, message, {
      'cache-control': 'max-stale',
    });
  };
  const query = sealQuery(config, dns, { padding: 0 });
  const { body } = await send(query);
  const response = query.openResponse(body);
  assert.equal(parsed(response).records[0].section, 'answer');
  assert.equal(body.length, 1 + (2 + 16) + 2 + (2 + response.length + 2) + 16);
  assert.equal(response.length % 468, 0);
  assert.equal((await send(sealQuery(newKey().config, dns))).status, 401);
});

const STRICT_CLIENTS = [
  ['odoh-client-go', 2, 'targethost=target.test&targetpath=%2Fdns-query'],
  ['odoh-client-go', 1, 'targethost=target.test&targetpath=%2Fdns-query'],
  ['q', 1, 'targethost=target.test%3A443&targetpath=%2Fdns-query'],
];

for (const [name, version, parameters] of STRICT_CLIENTS) {
  test(`${name} over HTTP/${version}: ${parameters}, and a content type with no parameters`, async (t) => {
    const { config, post } = await setUp(t, version);
    const query = sealQuery(config, queryFor('example.test', 'A', { id: 4711, edns: false }).bytes, { padding: 0 });
    const { status, headers, body } = await post(parameters, query.message);
    assert.deepEqual([status, headers['content-type']], [200, MEDIA_TYPE]);
    const { id, records } = parsed(query.openResponse(body));
    assert.deepEqual([id, records.length], [4711, 1]);
  });
}
