import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { connect } from 'node:net';
import os from 'node:os';
import { describe, test } from 'node:test';
import { RCODE } from '../../dist/dns/message.js';
import { buildResponse } from '../../dist/dns/responses.js';
import { exchangeDns } from '../../dist/net/dns/exchange.js';
import { FrameReader, frame } from '../../dist/net/dns/framing.js';
import { listenDns } from '../../dist/net/dns/listener.js';
import { concat } from '../support/bytes.js';
import { parsed, queryFor, record } from '../support/dns.js';
import { until } from '../support/until.js';

const withData = (length) => (query) => buildResponse(query, { answers: [record(999, new Uint8Array(length))] });
const numbered = (id) => queryFor('example.test', 'A', { id }).bytes;

async function setUp(t, handler, options) {
  const events = [];
  const listener = await listenDns(handler, { onEvent: ({ type }) => events.push(type), ...options });
  const udp = createSocket('udp4');
  const replies = [];
  udp.on('message', (bytes) => replies.push(parsed(bytes)));
  t.after(() => udp.close() && listener.close({ grace: 0 }));
  const send = (bytes) => udp.send(bytes, listener.address.port, '127.0.0.1');
  const next = () => until(() => replies.shift());
  const ask = (bytes) => send(bytes) ?? next();
  function tcp() {
    const reader = new FrameReader();
    const socket = Object.assign(connect(listener.address), { replies: [] }).on('error', () => {});
    t.after(() => socket.destroy());
    return socket.on('data', (chunk) => socket.replies.push(...[...reader.read(chunk)].map(parsed)));
  }
  return { listener, events, send, next, ask, tcp };
}

function held() {
  const waiting = [];
  return { waiting, handler: (query) => new Promise((resolve) => waiting.push(() => resolve(withData(1)(query)))) };
}

describe('the DNS listener', { concurrency: true }, () => {
  test("truncates to the client's size over UDP", async (t) => {
    const { ask } = await setUp(t, withData(600));
    assert.equal((await ask(queryFor('example.test', 'A', { edns: false }).bytes)).truncated, true);
    assert.equal((await ask(numbered(1))).truncated, false);
  });

  test('answers errors itself, and never answers a response', async (t) => {
    const { ask, send, events } = await setUp(t, () => assert.fail());
    send(withData(1)(queryFor()));
    send(new Uint8Array(3));
    assert.equal((await ask(numbered(1).subarray(0, 20))).rcode, RCODE.FORMERR);
    assert.equal((await ask(queryFor('test', 'AXFR').bytes)).rcode, RCODE.NOTIMP);
    assert.equal((await ask(numbered(1))).rcode, RCODE.SERVFAIL);
    assert.deepEqual(events, ['error']);
  });

  test('answers every pipelined query of a client that has closed its half', async (t) => {
    const socket = (await setUp(t, withData(2000))).tcp();
    const ids = Array.from({ length: 100 }, (_, id) => id);
    socket.end(concat(...ids.map((id) => frame(numbered(id))), Uint8Array.of(0, 40, 1)));
    await until(() => socket.destroyed);
    assert.deepEqual(
      socket.replies.map(({ id, truncated }) => truncated || id),
      ids,
    );
  });

  test('serves sixteen queries of a connection at once, in any order', async (t) => {
    const { waiting, handler } = held();
    const socket = (await setUp(t, handler)).tcp();
    socket.write(concat(...Array.from({ length: 40 }, (_, id) => frame(numbered(id)))));
    await until(() => waiting.length === 16);
    waiting[5]();
    await until(() => socket.replies.length === 1);
    assert.deepEqual([socket.replies[0].id, waiting.length], [5, 17]);
  });

  test('closes a connection that trickles, that sends noise, or that is past the limit', async (t) => {
    const slow = (await setUp(t, withData(1), { idleTimeout: 100 })).tcp();
    const trickle = setInterval(() => slow.write(Uint8Array.of(0xff)), 20);
    t.after(() => clearInterval(trickle));
    await until(() => slow.destroyed);
    const { tcp, events } = await setUp(t, withData(1), { maxConnections: 1, idleTimeout: 60_000 });
    const [first, second] = [tcp(), tcp()];
    await until(() => second.destroyed);
    first.write(frame(new Uint8Array(0)));
    await until(() => first.destroyed);
    assert.deepEqual(events, ['connection-dropped']);
  });

  test('answers SERVFAIL past the limit of queries, and drains those that it has', async (t) => {
    const { waiting, handler } = held();
    const { listener, send, next, ask, tcp, events } = await setUp(t, handler, { maxRequests: 2 });
    send(numbered(1));
    const socket = tcp();
    socket.write(frame(numbered(2)));
    await until(() => waiting.length === 2);
    assert.deepEqual([(await ask(numbered(3))).rcode, events], [RCODE.SERVFAIL, ['query-dropped']]);
    const closing = listener.close();
    for (const release of waiting) release();
    await closing;
    await until(() => socket.destroyed);
    assert.deepEqual([(await next()).id, socket.replies[0].id], [1, 2]);
  });
});

describe('a DNS listener on 0.0.0.0', () => {
  const loopback = (...addresses) => ({ lo: addresses.map((address) => ({ address, family: 'IPv4' })) });
  // The socket is connected, so it takes a response only from the address that it asked.
  const askAt = (host, { address: { port } }) => exchangeDns({ host, port }, queryFor(), { timeout: 30_000 });

  test('answers from the address that was asked, and follows the addresses of the machine', async (t) => {
    const interfaces = t.mock.method(os, 'networkInterfaces', () => loopback('127.0.0.1', '127.0.0.2'));
    t.mock.timers.enable({ apis: ['setInterval'] });
    const { listener } = await setUp(t, withData(1), { host: '0.0.0.0' });
    for (const host of ['127.0.0.1', '127.0.0.2']) assert.equal((await askAt(host, listener)).rcode, RCODE.NOERROR);

    interfaces.mock.mockImplementation(() => loopback('127.0.0.1', '127.0.0.3'));
    t.mock.timers.tick(2000);
    await until(() => askAt('127.0.0.3', listener).catch(() => {}));
    await assert.rejects(askAt('127.0.0.2', listener), { code: 'ECONNREFUSED' });
  });

  test('binds the wildcard and says so when the addresses cannot be listed', async (t) => {
    t.mock.method(os, 'networkInterfaces', () => assert.fail('not permitted'));
    const errors = [];
    const { listener } = await setUp(t, withData(1), { host: '0.0.0.0', onEvent: ({ error }) => errors.push(error) });
    assert.match(errors[0].message, /not permitted.*may leave from the wrong address/);
    assert.equal((await askAt('127.0.0.1', listener)).rcode, RCODE.NOERROR);
  });
});
