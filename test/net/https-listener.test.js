import assert from 'node:assert/strict';
import { constants } from 'node:http2';
import { describe, test } from 'node:test';
import { listenHttps } from 'hpkit/odoh/node';
import { createCertificates } from '../../dist/cli/odoh/certificates.js';
import { readQuery } from '../../dist/dns/message.js';
import { buildResponse } from '../../dist/dns/responses.js';
import { parsed, record } from '../support/dns.js';
import {
  answer,
  cert,
  closed,
  head,
  heldResolver,
  http2Session,
  key,
  plainSocket,
  post,
  rawConnection,
  request,
  responseOf,
  sealed,
  startPost,
  startTarget,
  statusesOf,
} from '../support/odoh-servers.js';
import { until } from '../support/until.js';

const wholeRequest = ({ message } = sealed()) =>
  Buffer.concat([Buffer.from(head(`content-length: ${message.length}`)), message]);
const ask = (version, { url }) => request(version, `${url}/dns-query`, { body: sealed().message });

describe('the HTTPS listener', { concurrency: true, timeout: 120_000 }, () => {
  for (const version of [1, 2]) {
    test(`serves HTTP/${version}, on loopback by default`, async (t) => {
      const target = await startTarget(t);
      assert.equal(target.address.host, '127.0.0.1');
      const query = sealed();
      const { body } = await request(version, `${target.url}/dns-query`, { body: query.message });
      assert.equal(parsed(query.openResponse(body)).records.length, 2);
      const configs = await request(version, `${target.url}/.well-known/odohconfigs`, { method: 'HEAD', headers: {} });
      assert.deepEqual([configs.status, configs.headers['content-length'], configs.body.length], [200, '46', 0]);
    });

    test(`drains HTTP/${version}: requests under way finish, and idle connections go`, async (t) => {
      const held = heldResolver();
      const target = await startTarget(t, { resolve: held.resolve });
      const idle = [await rawConnection(t, target), await rawConnection(t, target, { ALPNProtocols: ['h2'] })];
      const pending = ask(version, target);
      await until(() => held.count === 1);
      const closing = target.close({ grace: 60_000 });
      await Promise.all(idle.map(closed));
      assert.equal(target.requests, 1);
      held.release();
      assert.equal((await pending).status, 200);
      await closing;
    });

    test(`answers 503 past the limit of connections in HTTP/${version}, and serves again once there is room`, async (t) => {
      const target = await startTarget(t, { maxConnections: 1 });
      const first = await rawConnection(t, target);
      await until(() => target.connections === 1);
      const { status, headers } = await ask(version, target);
      assert.deepEqual([status, headers['retry-after']], [503, '1']);
      first.destroy();
      await until(() => target.connections === 0);
      assert.equal((await ask(version, target)).status, 200);
    });
  }

  test('takes a split body, 100-continue, the absolute form and pipelining', async (t) => {
    const socket = await rawConnection(t, await startTarget(t));
    const { message } = sealed();
    socket.write(
      head(`content-length: ${message.length}`, 'expect: 100-continue').replace('/', 'https://target.test/'),
    );
    await until(() => socket.received);
    for (const byte of message) socket.write(Uint8Array.of(byte));
    socket.write(Buffer.concat([wholeRequest(), wholeRequest()]));
    await until(() => statusesOf(socket.received).length === 4);
    assert.deepEqual(statusesOf(socket.received), [100, 200, 200, 200]);
  });

  test('answers 413 before the body has ended, whether its length is stated or not', async (t) => {
    const target = await startTarget(t, { requestTimeout: 60_000 });
    const starts = [
      head('content-length: 65605', 'expect: 100-continue'),
      `${head('transfer-encoding: chunked')}ffffff\r\n${'x'.repeat(65_605)}`,
    ];
    for (const start of starts) {
      const socket = await rawConnection(t, target);
      socket.write(start);
      await closed(socket);
      assert.deepEqual(statusesOf(socket.received), [413]);
    }
    const session = http2Session(t, target);
    for (const [headers, length] of [
      [{ 'content-length': 1e9 }, 1],
      [{}, 65_605],
    ]) {
      const stream = startPost(session, headers);
      stream.write(new Uint8Array(length));
      const { status, body } = await responseOf(stream);
      assert.deepEqual([status, `${body}`], [413, 'The request is longer than any DNS message.\n']);
      await until(() => stream.closed);
    }
    assert.equal((await post(session)).status, 200);
  });

  test('a client that is still sending megabytes in HTTP/1.1 gets its 413', async (t) => {
    const socket = await rawConnection(t, await startTarget(t));
    socket.pause().write(head('content-length: 2000000'));
    assert.ifError(await new Promise((resolve) => socket.write(new Uint8Array(2e6), resolve)));
    await closed(socket.resume());
    assert.deepEqual(statusesOf(socket.received), [413]);
  });

  test('outlives noise, half-closed connections, resets and clients that leave', async (t) => {
    const target = await startTarget(t);
    await closed(plainSocket(t, target).end('GET / HTTP/1.1\r\n\r\n'));
    const starts = [
      '\0\xff\r\n\r\n',
      head('content-length: 9'),
      head('content-length: -1'),
      head(`x: ${'y'.repeat(20_000)}`),
      'CONNECT target.test:443 HTTP/1.1\r\n\r\n',
      head('connection: upgrade', 'upgrade: h2c'),
      'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\xff\xff\xff\0\0',
      wholeRequest(),
    ];
    for (const ALPNProtocols of [['http/1.1'], ['h2']]) {
      await Promise.all(
        starts.map(async (start) => closed((await rawConnection(t, target, { ALPNProtocols })).end(start, 'latin1'))),
      );
    }
    const session = http2Session(t, target);
    assert.equal(
      (await responseOf(session.request({ ':method': 'CONNECT', ':authority': 'target.test:443' }).end())).status,
      404,
    );
    const { message } = sealed();
    for (let i = 0; i < 20; i++) {
      const stream = startPost(session);
      await new Promise((resolve) => stream[i % 2 ? 'end' : 'write'](message, resolve));
      stream.destroy(new Error('left'));
    }
    assert.equal((await post(session)).status, 200);
    session.destroy();
    await until(() => target.connections + target.requests === 0);
    assert.deepEqual(
      target.events.filter(({ type, status }) => type === 'error' || status === 500),
      [],
    );
  });

  test('answers 503 past the limit of requests, which leaving does not get round and slow bodies do not use up', async (t) => {
    const held = heldResolver();
    const target = await startTarget(t, { resolve: held.resolve, maxRequests: 2 });
    const session = http2Session(t, target);
    for (let i = 0; i < 5; i++) startPost(session).write('x');
    const staying = post(session);
    const leaving = startPost(session).end(sealed().message);
    await until(() => held.count === 2);
    leaving.close(constants.NGHTTP2_CANCEL);
    assert.deepEqual([(await post(session)).status, (await ask(1, target)).status, held.count], [503, 503, 2]);
    held.release();
    assert.deepEqual([(await staying).status, (await post(session)).status], [200, 200]);
  });

  test('notices overload even when every request is served without a wait', async (t) => {
    const session = http2Session(t, await startTarget(t, { resolve: answer, maxRequests: 4 }));
    const { message } = sealed();
    const responses = await Promise.all(Array.from({ length: 50 }, () => post(session, message)));
    assert.deepEqual(new Set(responses.map(({ status }) => status)), new Set([200, 503]));
  });

  test('drops connections far past the limit without a handshake', async (t) => {
    const target = await startTarget(t, { maxConnections: 1 });
    const sockets = Array.from({ length: 70 }, () => plainSocket(t, target));
    await until(() => sockets.filter(({ destroyed }) => destroyed).length === 5);
    assert.deepEqual(target.events, Array(5).fill({ type: 'connection-dropped' }));
  });

  test('cuts off what has not finished when the grace is over', async (t) => {
    const held = heldResolver();
    const target = await startTarget(t, { resolve: held.resolve });
    const pending = [1, 2].map((version) =>
      assert.rejects(ask(version, target), version === 1 ? { code: 'ECONNRESET' } : /closed with no response/),
    );
    await until(() => held.count === 2);
    await target.close({ grace: 10 });
    await Promise.all(pending);
    held.release();
  });

  test('takes a new certificate while it runs, and keeps the old one if the new is wrong', async (t) => {
    const target = await startTarget(t);
    const session = http2Session(t, target);
    const next = await createCertificates();
    assert.throws(() => target.setCertificate({ cert: next.cert, key }), /does not belong/);
    assert.equal((await post(session)).status, 200);
    target.setCertificate(next);
    assert.equal((await post(http2Session(t, target, { ca: next.ca }))).status, 200);
    assert.equal((await post(session)).status, 200);
    await assert.rejects(rawConnection(t, target), { code: 'UNABLE_TO_VERIFY_LEAF_SIGNATURE' });
  });

  test('refuses wrong options, and a port that is taken', async (t) => {
    await assert.rejects(
      listenHttps(() => {}, { cert, key }),
      { code: 'INVALID_ARGUMENT' },
    );
    for (const options of [
      { host: 'localhost' },
      { port: 65_536 },
      { maxRequests: 0 },
      { listen: 1 },
      { key: undefined },
    ]) {
      await assert.rejects(startTarget(t, options), { code: 'INVALID_ARGUMENT' });
    }
    await assert.rejects(startTarget(t, (await startTarget(t)).address), { code: 'EADDRINUSE' });
  });

  test('takes a request while its connection is full of long responses that have yet to be sent', async (t) => {
    const long = (bytes) => buildResponse(readQuery(bytes), { answers: [record(999, new Uint8Array(65_000))] });
    const target = await startTarget(t, { resolve: long, requestTimeout: 60_000 });
    const session = http2Session(t, target, { settings: { initialWindowSize: 1024 } });
    const { message } = sealed();
    for (let i = 1; i <= 255; i++) {
      startPost(session).end(message);
      if (i % 51 === 0) await until(() => target.events.length === i);
    }
    assert.equal((await post(session)).status, 200);
  });
});
