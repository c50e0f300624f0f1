import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { constants } from 'node:http2';
import { createServer } from 'node:net';
import { describe, test } from 'node:test';
import { OdohRelay } from 'hpkit/odoh';
import { createCertificates } from '../../dist/cli/odoh/certificates.js';
import { ca, cert, httpsClient, startMock } from '../support/odoh-servers.js';
import { ODOH_TYPE, RELAY } from '../support/odoh-world.js';
import { until } from '../support/until.js';

const send = (client, { url }, options) =>
  client.send({
    url: new URL(`${url}/a?b`),
    method: 'POST',
    headers: {},
    body: Buffer.from('ping'),
    maxLength: 100,
    timeout: 30_000,
    ...options,
  });
const text = async (pending) => Buffer.from((await pending).body).toString();
const echo = (request, response) => request.pipe(response);
const times = (count, call) => Promise.all(Array.from({ length: count }, call));

async function startTcp(t, onConnection, port = 0) {
  const server = createServer((socket) => onConnection(socket.on('error', () => {})));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  t.after(() => server.close());
  return { url: `https://127.0.0.1:${server.address().port}`, stop: () => server.close() };
}

describe('the HTTPS client', { concurrency: true }, () => {
  for (const version of [1, 2]) {
    test(`HTTP/${version}: adds no header, follows no redirect, and reuses its connection`, async (t) => {
      const seen = [];
      const mock = await startMock(t, version, (request, response) => {
        seen.push([request.url, ...Object.keys(request.headers).filter((name) => !/^(:|host|connection)/.test(name))]);
        echo(request, response.writeHead(307, { location: '/elsewhere', 'set-cookie': 'a=b' }));
      });
      const client = httpsClient(t);
      for (let i = 0; i < 3; i++) {
        const response = await send(client, mock, { headers: { accept: '*/*' } });
        assert.deepEqual(
          [response.status, response.header('location'), await text(response)],
          [307, '/elsewhere', 'ping'],
        );
      }
      assert.deepEqual(seen, Array(3).fill(['/a?b', 'accept', 'content-length']));
      assert.equal(mock.sockets.length, 1);
    });

    test(`HTTP/${version}: opens more connections when those that it has are full`, async (t) => {
      const waiting = [];
      const onRequest = (...pair) => waiting.push(pair) === 6 && waiting.map((each) => echo(...each));
      const mock = await startMock(t, version, onRequest, { settings: { maxConcurrentStreams: 2 } });
      const client = httpsClient(t);
      assert.deepEqual(await times(6, () => text(send(client, mock))), Array(6).fill('ping'));
      assert.ok(mock.sockets.length >= (version === 2 ? 3 : 6));
    });

    test(`HTTP/${version}: bounds a response's size and time, and can be aborted`, async (t) => {
      let requests = 0;
      const mock = await startMock(t, version, (request, response) => {
        requests++;
        response
          .writeHead(200, request.headers.length ? { 'content-length': request.headers.length } : {})
          .write('12345');
      });
      const client = httpsClient(t);
      await assert.rejects(send(client, mock, { maxLength: 4 }), { code: 'http_response_body_size' });
      await assert.rejects(send(client, mock, { headers: { length: '101' } }), { code: 'http_response_body_size' });
      const controller = new AbortController();
      const aborted = assert.rejects(send(client, mock, { signal: controller.signal }), { code: 'aborted' });
      await until(() => requests === 3);
      controller.abort();
      await aborted;
      // On a busy machine the time can run out before there is a connection.
      const failure = () =>
        send(client, mock, { timeout: 100 }).catch(({ code }) => code !== 'connection_timeout' && code);
      assert.equal(await until(failure), 'http_response_timeout');
      const closing = assert.rejects(send(client, mock), { code: 'aborted' });
      client.close();
      await closing;
      await until(() => mock.sockets.every(({ destroyed }) => destroyed));
    });

    test(`HTTP/${version}: never takes a part of a response for the whole, and tries three times`, async (t) => {
      let requests = 0;
      const mock = await startMock(t, version, (_, response) => {
        requests++;
        response.write('half', () => setTimeout(() => mock.sockets.map((socket) => socket.destroy()), 20));
      });
      await assert.rejects(send(httpsClient(t), mock), { code: 'connection_terminated' });
      assert.equal(requests, 3);
    });

    test(`HTTP/${version}: rides out a restart in the middle of a request`, async (t) => {
      let requests = 0;
      const first = await startMock(t, version, () => requests++);
      const pending = text(send(httpsClient(t, { timing: { restartWindow: 60_000 } }), first));
      await until(() => requests);
      first.stop();
      let redials = 0;
      const starting = await startTcp(t, (socket) => socket.destroy(void redials++), first.port);
      await until(() => redials >= 2);
      starting.stop();
      await startMock(t, 3 - version, echo, { port: first.port });
      assert.equal(await pending, 'ping');
    });
  }

  test('rides out GOAWAY after every few requests, and a refused stream', async (t) => {
    let requests = 0;
    const mock = await startMock(t, 2, (request, response) => {
      if (++requests === 1) return request.stream.close(constants.NGHTTP2_REFUSED_STREAM);
      if (requests % 5 === 0) request.stream.session.close();
      echo(request, response);
    });
    const client = httpsClient(t);
    for (let i = 0; i < 10; i++)
      assert.deepEqual(await times(3, () => text(send(client, mock))), Array(3).fill('ping'));
    assert.ok(mock.sockets.length > 3);
  });

  test('takes a response while its connection is full of long requests that have yet to be sent', async (t) => {
    let held = 0;
    const onRequest = (request, response) => (request.headers.hold ? held++ : echo(request, response));
    const mock = await startMock(t, 2, onRequest, { settings: { initialWindowSize: 64 } });
    const client = httpsClient(t);
    await send(client, mock);
    const long = { headers: { hold: '1' }, body: new Uint8Array(65_604) };
    times(255, () => send(client, mock, long)).catch(() => {});
    await until(() => held === 255);
    assert.deepEqual([await text(send(client, mock)), mock.sockets.length], ['ping', 1]);
  });

  test('says why it could not connect', async (t) => {
    const client = httpsClient(t);
    const gone = await startMock(t, 2, echo);
    const plain = await startTcp(t, (socket) => socket.resume().end('HTTP/1.1 400 Bad Request\r\n\r\n'));
    const mute = await startTcp(t, (socket) => socket.resume());
    const garbled = await startMock(t, 1, ({ socket }) => socket.end('nonsense\r\n\r\n'));
    gone.stop();
    await assert.rejects(send(client, gone), { code: 'connection_refused' });
    await assert.rejects(send(client, plain), { code: 'tls_protocol_error' });
    await assert.rejects(send(client, mute, { timeout: 50 }), { code: 'connection_timeout' });
    await assert.rejects(send(client, garbled), { code: 'http_protocol_error' });
    await assert.rejects(send(client, { url: plain.url.replace('https', 'http') }), { code: 'INVALID_ARGUMENT' });
  });

  test('always verifies the authority, the name and the dates', async (t) => {
    process.env.NODE_TLS_REJECT_UNAUTHORIZED = '0';
    process.removeAllListeners('warning');
    const expired = await createCertificates(undefined, { notAfter: new Date(Date.now() - 1000) });
    const [mock, old] = await Promise.all([{}, expired].map((options) => startMock(t, 2, echo, options)));
    const refused = { code: 'tls_certificate_error' };
    await assert.rejects(send(httpsClient(t, { ca: undefined }), mock), refused);
    await assert.rejects(send(httpsClient(t, { ca: expired.ca }), old), { ...refused, message: /CERT_HAS_EXPIRED/ });
    const client = httpsClient(t, { addresses: { 'other.test': ['127.0.0.1'] } });
    await assert.rejects(send(client, { url: `https://other.test:${mock.port}` }), {
      ...refused,
      message: /ALTNAME_INVALID/,
    });
    const underWay = text(send(client, mock));
    client.setCa(expired.ca);
    await assert.rejects(send(client, mock), refused);
    assert.equal(await underWay, 'ping');
    const chains = [];
    await assert.rejects(send(httpsClient(t, { acceptsChain: (_, chain) => !chains.push(chain) }), mock), refused);
    assert.deepEqual(chains, [[cert, ca].map((pem) => new X509Certificate(pem).raw)]);
  });

  test('connects to a pinned address under its name, past one that is mute', async (t) => {
    const mock = await startMock(t, 2, (request, response) =>
      response.end(`${request.socket.servername} ${request.authority}`),
    );
    const mute = createServer((socket) => socket.on('error', () => {}).resume());
    await once(mute.listen(mock.port, '127.0.0.2'), 'listening');
    t.after(() => mute.close());
    const client = httpsClient(t, { addresses: { 'Target.Test.': ['127.0.0.2', '127.0.0.1'] } });
    assert.equal(
      await text(send(client, { url: `https://target.test:${mock.port}` })),
      `target.test target.test:${mock.port}`,
    );
    for (const addresses of [[], { a: [] }, { a: '127.0.0.1' }, { a: ['localhost'] }, { 'a:1': ['127.0.0.1'] }]) {
      assert.throws(() => httpsClient(t, { addresses }), { code: 'INVALID_ARGUMENT' });
    }
  });

  test('a relay that serves "*" makes no connection to loopback, by whatever name', async (t) => {
    const mock = await startMock(t, 2, (_, response) => response.writeHead(200, ODOH_TYPE).end('sealed'));
    const client = httpsClient(t, { addresses: { 'target.test': ['127.0.0.1'] } });
    // "*" is port 443, which is not ours to listen on: every request is turned to the mock's port.
    const send = (request) =>
      client.send({ ...request, url: Object.assign(new URL(request.url), { port: mock.port }) });
    const relay = new OdohRelay({ allow: ['*'], transport: { guardsAddresses: true, send } });
    const ask = async (host) => {
      const init = { method: 'POST', headers: ODOH_TYPE, body: 'sealed' };
      return (await relay.fetch(new Request(`${RELAY}?targethost=${host}&targetpath=/`, init))).headers.get(
        'proxy-status',
      );
    };
    const prohibited = 'hpkit; error=destination_ip_prohibited';
    for (const host of ['127.0.0.1', 'localhost', 'target.test', '2130706433', '0x7f.1', '[::ffff:127.0.0.1]']) {
      assert.equal(await ask(host), prohibited, host);
    }
    assert.equal(mock.sockets.length, 0);
    relay.setAllow(['target.test']);
    assert.equal(await ask('target.test'), 'hpkit; received-status=200');
    relay.setAllow(['*']);
    assert.equal(await ask('target.test'), prohibited, 'nor does it borrow a connection that is open');
    assert.equal(mock.sockets.length, 1);
  });
});
