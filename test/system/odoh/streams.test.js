// Streamed bodies from a client through a relay to a service, over each version of HTTP on both hops.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { constants } from 'node:http2';
import { PassThrough } from 'node:stream';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { chunksOf } from '../../../dist/net/streams.js';
import { httpsClient, plainSocket, serve, startMock } from '../../support/odoh-servers.js';
import {
  longStream,
  manualStream,
  nextText,
  open,
  PLAIN,
  startChain,
  TestService,
  textOf,
  WAYS,
} from '../../support/odoh-streams.js';
import { until } from '../../support/until.js';

describe('a streamed request', { concurrency: true, timeout: 120_000 }, () => {
  for (const way of WAYS) {
    const setUp = (...args) => startChain(way, ...args);
    const name = way === 'fetch' ? way : `HTTP/${way}`;

    test(`${name}: passes each chunk on as it comes, in both directions at once`, async (t) => {
      const { open, idle } = await setUp(t, ({ stream }) => stream);
      const upload = manualStream();
      upload.write('one');
      const response = await open(upload.stream);
      const reader = response.body.getReader();
      assert.deepEqual(
        [response.header('proxy-status'), await nextText(reader)],
        ['hpkit; received-status=200', 'one'],
      );
      upload.write('two');
      assert.equal(await nextText(reader), 'two');
      upload.end();
      assert.equal((await reader.read()).done, true);
      await idle();
    });

    test(`${name}: a response that fails is an error at the client, and never a short body`, async (t) => {
      const reply = manualStream();
      const { open, service, idle } = await setUp(t, () => reply.stream);
      reply.write('half');
      const reader = (await open(Buffer.from('x'))).body.getReader();
      await reader.read();
      reply.fail();
      await assert.rejects(reader.read(), { name: 'TransportError', code: 'connection_terminated' });
      assert.equal(service.events.at(-1).error.message, 'broken');
      await idle();
    });

    test(`${name}: a request that fails is an error at the service, and never a short body`, async (t) => {
      let received;
      const { open, relay, idle } = await setUp(t, ({ stream }) => (received = textOf(stream)));
      const upload = manualStream();
      upload.write('half');
      const refused = assert.rejects(open(upload.stream), { code: 'aborted' });
      await until(() => Boolean(received));
      upload.fail();
      await Promise.all([refused, assert.rejects(received, { status: 400 })]);
      await idle();
      assert.equal(relay.events[0].status, 400, 'the next hop is not blamed');
    });

    test(`${name}: a client that cancels or aborts stops the service`, async (t) => {
      for (const stop of [({ body }) => body.cancel(), (_, controller) => controller.abort()]) {
        const [upload, reply, controller] = [manualStream(), manualStream(), new AbortController()];
        let signal;
        const { open, idle } = await setUp(t, (request) => {
          signal = request.signal;
          return reply.stream;
        });
        upload.write('x');
        reply.write('y');
        await stop(await open(upload.stream, { signal: controller.signal }), controller);
        await until(() => reply.isCancelled && upload.isCancelled && signal.aborted);
        await idle();
      }
    });

    test(`${name}: the response is bounded in length and in the time between chunks`, async (t) => {
      const { open } = await setUp(t, () => {
        const reply = manualStream();
        reply.write('12345');
        return reply.stream;
      });
      const read = async (options) => textOf((await open(Buffer.from('x'), options)).body);
      await assert.rejects(read({ maxLength: 4 }), { code: 'http_response_body_size' });
      // On a busy machine the time can run out before there is a connection.
      const failure = () => read({ timeout: 500 }).catch(({ code }) => code !== 'connection_timeout' && code);
      assert.equal(await until(failure), 'http_response_timeout');
    });

    test(`${name}: a request that is too long or stalls gets 413 or 408`, async (t) => {
      for (const [status, options] of [
        [413, { relayPolicy: { maxLength: 4 } }],
        [408, { listenerOptions: { streamTimeout: 200 } }],
      ]) {
        const { open } = await setUp(t, ({ stream }) => textOf(stream), options);
        const upload = manualStream();
        upload.write('12345');
        const response = await open(upload.stream);
        assert.deepEqual(
          [response.status, response.header('proxy-status')],
          [status, 'hpkit; error=http_request_error'],
        );
        await response.body.cancel();
      }
    });
  }

  test('is sent again from its start after a refusal, and never after a lost connection', async (t) => {
    const bodies = [];
    const mock = await startMock(t, 2, async (request, response) => {
      const [chunk] = await once(request, 'data');
      bodies.push(`${chunk}`);
      if (bodies.length < 5) request.stream.close(constants.NGHTTP2_REFUSED_STREAM);
      else if (bodies.length === 5) response.end('done');
      else request.stream.session.destroy();
    });
    const client = httpsClient(t);
    const [first, second] = [manualStream(), manualStream()];
    first.write('first');
    second.write('second');
    assert.equal(await textOf((await open(client, mock, first.stream)).body), 'done');
    await assert.rejects(open(client, mock, second.stream), { code: 'connection_terminated' });
    assert.deepEqual(bodies, [...Array(5).fill('first'), 'second']);
  });

  test('keeps the end of its response when the server closes the connection before it is read', async (t) => {
    const listener = await serve(t, new TestService(() => longStream(2).stream));
    const { body } = await open(httpsClient(t), listener, Buffer.from('x'));
    await listener.close();
    await sleep(50);
    assert.equal((await textOf(body)).length, 2 << 16);
  });

  test('is cut when its client takes nothing, without harm to the others on its connection', async (t) => {
    const service = new TestService(({ contentType }) => (contentType ? Buffer.from('ok') : longStream(1024).stream));
    const listener = await serve(t, service, { streamTimeout: 1500, maxRequests: 1 });
    const client = httpsClient(t);
    const other = () => open(client, listener, Buffer.from('x'), { headers: { 'content-type': 'a/b' } });
    const unread = await open(client, listener, Buffer.from('x'));
    await until(() => listener.requests === 0);
    await assert.rejects(textOf(unread.body), { code: 'connection_terminated' });
    assert.deepEqual([await textOf((await other()).body), listener.connections], ['ok', 1]);
  });

  test('counts against a limit of its own, so that streams cannot lock whole requests out', async (t) => {
    const streams = new TestService(() => manualStream().stream);
    const whole = new TestService(({ body }) => body, { path: '/whole', streamed: false, maxLength: 9 });
    const listener = await serve(t, [streams, whole], { maxRequests: 1 });
    const client = httpsClient(t);
    const status = async (path) => (await open(client, { url: listener.url + path }, Buffer.from('x'))).status;
    assert.deepEqual([await status('/'), await status('/'), await status('/whole')], [200, 503, 200]);
    assert.deepEqual([listener.requestsOf(streams), listener.requestsOf(whole)], [1, 0]);
  });

  test('that was sent ahead in HTTP/1.1 is stopped when its connection closes', async (t) => {
    const replies = [];
    const listener = await serve(t, new TestService(() => replies[replies.push(manualStream()) - 1].stream), PLAIN);
    const socket = plainSocket(t, listener);
    socket.write('GET / HTTP/1.1\r\nhost: a\r\n\r\n'.repeat(3));
    await until(() => replies.length === 3);
    socket.destroy();
    await until(() => listener.requests === 0 && replies.every(({ isCancelled }) => isCancelled));
  });
});

test('a service streams through its fetch function too', async () => {
  const upload = manualStream();
  const service = new TestService(({ stream }) => stream, { maxLength: 5 });
  const response = await service.fetch(
    new Request('https://a.test/', { method: 'POST', body: upload.stream, duplex: 'half' }),
  );
  const reader = response.body.getReader();
  upload.write('one');
  assert.equal(await nextText(reader), 'one');
  upload.write('two');
  await assert.rejects(reader.read(), { status: 413 });
  assert.ok(upload.isCancelled);
});

test('a Node stream that ends is a whole body only if its owner says so', async () => {
  const lastRead = async (isWhole) => {
    const chunks = chunksOf(new PassThrough().end('half'), () => isWhole);
    await chunks.read();
    return chunks.read();
  };
  assert.deepEqual(await lastRead(true), { done: true });
  await assert.rejects(lastRead(false), { message: /cut short/ });
});
