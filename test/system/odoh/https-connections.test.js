// How connections age, move, spread and fall silent.

import assert from 'node:assert/strict';
import dns from 'node:dns/promises';
import { once } from 'node:events';
import { constants } from 'node:http2';
import { syncBuiltinESMExports } from 'node:module';
import { createServer } from 'node:net';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { expiryOf } from '../../../dist/net/http-limits.js';
import { inOrderToTry } from '../../../dist/net/https-client/addresses.js';
import { startLink } from '../../support/odoh-links.js';
import {
  closed,
  http2Session,
  httpsClient,
  plainSocket,
  post,
  rawConnection,
  serve,
  startMock,
  startTarget,
} from '../../support/odoh-servers.js';
import { TestService } from '../../support/odoh-streams.js';
import { until } from '../../support/until.js';

/** Names resolve from here alone. Each test has its own, under a wildcard certificate. */
const names = new Map();
dns.lookup = async (name) => {
  if (!names.has(name)) throw Object.assign(new Error('no such name'), { code: 'ENOTFOUND' });
  return (await names.get(name)).map((address) => ({ address, family: 4 }));
};
syncBuiltinESMExports();

async function ask(client, url, options) {
  const request = { url: new URL(url), method: 'POST', headers: {}, maxLength: 100, timeout: 30_000 };
  return Buffer.from((await client.send({ ...request, body: Buffer.from('ping'), ...options })).body).toString();
}

const echo = (request, response) => request.pipe(response);

/** Two nodes on one port, each of which answers with its address. */
async function startNodes(t, version) {
  const answer = (host) => (request, response) => request.resume().on('end', () => response.end(host));
  const first = await startMock(t, version, answer('127.0.0.1'));
  return [first, await startMock(t, version, answer('127.0.0.2'), { host: '127.0.0.2', port: first.port })];
}

async function linkTo(t, { port }) {
  const link = await startLink(port);
  t.after(link.close);
  return link;
}

describe('connections', { concurrency: true, timeout: 120_000 }, () => {
  for (const version of [1, 2]) {
    test(`HTTP/${version}: follow a name that moves, and outlive an outage of DNS, with no failed request`, async (t) => {
      const [first, second] = await startNodes(t, version);
      const name = `moving${version}.nodes.test`;
      const client = httpsClient(t, { maxConnectionAge: 100 });
      const node = () => ask(client, `https://${name}:${first.port}`, { atMostOnce: true });
      names.set(name, ['127.0.0.1']);
      assert.equal(await node(), '127.0.0.1');
      names.set(name, ['127.0.0.2']);
      await until(async () => (await node()) === '127.0.0.2' && first.sockets.every(({ destroyed }) => destroyed));
      names.delete(name);
      const before = second.sockets.length;
      await until(async () => (await node()) && second.sockets.length >= before + 2);
      names.set(name, new Promise(() => {}));
      const beforeHang = second.sockets.length;
      await until(async () => (await node()) && second.sockets.length >= beforeHang + 2);
    });

    test(`HTTP/${version}: follow it too when every connection is old by the next request`, async (t) => {
      const [first] = await startNodes(t, version);
      const name = `rare${version}.nodes.test`;
      const client = httpsClient(t, { maxConnectionAge: 1 });
      const node = () => sleep(50).then(() => ask(client, `https://${name}:${first.port}`));
      names.set(name, ['127.0.0.1']);
      assert.equal(await node(), '127.0.0.1');
      names.set(name, ['127.0.0.2']);
      await until(async () => (await node()) === '127.0.0.2');
      assert.deepEqual([await node(), await node(), await node()], Array(3).fill('127.0.0.2'));
    });

    test(`HTTP/${version}: spread the load over the addresses of a name`, async (t) => {
      const nodes = await startNodes(t, version);
      const name = `spread${version}.nodes.test`;
      names.set(name, ['127.0.0.1', '127.0.0.2']);
      const client = httpsClient(t, { maxConnectionAge: 600_000 });
      const seen = [];
      const next = async () => seen.push(await ask(client, `https://${name}:${nodes[0].port}`));
      await until(async () => (await next()) && new Set(seen).size === 2);
      seen.length = 0;
      for (let i = 0; i < 10; i++) await next();
      assert.equal(seen.filter((node) => node === '127.0.0.1').length, 5);
    });

    test(`HTTP/${version}: one that goes silent is noticed, and the request is sent again`, async (t) => {
      const link = await linkTo(t, await startMock(t, version, echo));
      const client = httpsClient(t, { timing: { silence: 200 } });
      await ask(client, link.url);
      link.silence();
      assert.equal(await ask(client, link.url), 'ping');
      assert.ok(link.connections >= 2);
    });

    test(`HTTP/${version}: so is one that goes silent in the middle of a response`, async (t) => {
      let requests = 0;
      const mock = await startMock(t, version, (request, response) =>
        ++requests === 2 ? response.write('half', () => setTimeout(link.silence, 50)) : echo(request, response),
      );
      const link = await linkTo(t, mock);
      const client = httpsClient(t, { timing: { silence: 200 } });
      await ask(client, link.url);
      assert.equal(await ask(client, link.url), 'ping');
    });

    test(`HTTP/${version}: a request that is atMostOnce is not repeated when its connection is cut or silent`, async (t) => {
      let requests = 0;
      const cutting = await startMock(t, version, () => requests++ + cutting.sockets.map((each) => each.destroy()));
      const client = httpsClient(t, { timing: { silence: 100 } });
      await assert.rejects(ask(client, cutting.url, { atMostOnce: true }), { code: 'connection_terminated' });
      const link = await linkTo(t, await startMock(t, version, echo));
      await ask(client, link.url);
      link.silence();
      await assert.rejects(ask(client, link.url, { atMostOnce: true, timeout: 1000 }), {
        code: 'http_response_timeout',
      });
      assert.deepEqual([requests, await ask(client, link.url)], [1, 'ping']);
    });
  }

  test('one that has gone silent under requests with short time-outs is dropped too', async (t) => {
    const link = await linkTo(t, await startMock(t, 2, echo));
    const client = httpsClient(t, { timing: { silence: 200 } });
    await ask(client, link.url);
    link.silence();
    await assert.rejects(ask(client, link.url, { timeout: 20 }), { code: 'http_response_timeout' });
    await until(() => ask(client, link.url, { timeout: 100 }).catch(() => false));
  });

  test('connectTimeout ends a request to a server that drops packets, and not one to a slow server', async (t) => {
    const slow = await startMock(t, 2, (_, response) => setTimeout(() => response.end('late'), 200));
    const link = await linkTo(t, slow);
    const client = httpsClient(t);
    await ask(client, link.url);
    assert.equal(await ask(client, link.url, { connectTimeout: 1 }), 'late');
    link.silence({ later: true });
    const unconnected = httpsClient(t);
    const outcome = (name, options) => ask(unconnected, link.url, options).catch(({ code }) => `${name} ${code}`);
    const first = await Promise.race([outcome('without'), outcome('with', { connectTimeout: 1 })]);
    assert.equal(first, 'with connection_timeout');
  });

  test('one that goes silent in its handshake gets another beside it', async (t) => {
    const mock = await startMock(t, 2, echo);
    let accepted = 0;
    const proxy = createServer((socket) => {
      socket.on('error', () => {});
      if (accepted++ > 0) socket.pipe(plainSocket(t, { address: { host: '127.0.0.1', port: mock.port } })).pipe(socket);
      else socket.resume();
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    t.after(() => proxy.close());
    assert.equal(await ask(httpsClient(t), `https://127.0.0.1:${proxy.address().port}`), 'ping');
  });

  test('idle ones that a firewall has forgotten do not use up the tries of a request', async (t) => {
    const [waiting, known] = [[], new Set()];
    const mock = await startMock(t, 1, (request, response) => {
      if (known.has(request.socket)) return request.socket.destroy();
      known.add(request.socket);
      if (waiting.push(response) >= 5) for (const each of waiting) each.writableEnded || each.end('ping');
    });
    const client = httpsClient(t, { timing: { silence: 1 } });
    await Promise.all(Array.from({ length: 5 }, () => ask(client, mock.url, { atMostOnce: true })));
    await sleep(20);
    assert.equal(await ask(client, mock.url), 'ping');
  });

  test('a server that is slow but answers pings gets its request once', async (t) => {
    let requests = 0;
    const mock = await startMock(t, 2, (request, response) => {
      let pings = 0;
      requests++;
      request.stream.session.on('ping', () => ++pings === 3 && response.end('late'));
    });
    assert.deepEqual([await ask(httpsClient(t, { timing: { silence: 800 } }), mock.url), requests], ['late', 1]);
  });

  test('a refused stream is tried until its deadline, even if it is atMostOnce', async (t) => {
    let refusals = 7;
    const mock = await startMock(t, 2, (request, response) =>
      refusals-- > 0 ? request.stream.close(constants.NGHTTP2_REFUSED_STREAM) : echo(request, response),
    );
    const client = httpsClient(t);
    assert.equal(await ask(client, mock.url, { atMostOnce: true }), 'ping');
    refusals = 1000;
    await assert.rejects(ask(client, mock.url, { timeout: 500 }), { code: /_timeout$/ });
    assert.ok(refusals > 980, 'with pauses');
  });

  test('a listener ends old connections under load, and no request is lost or handled twice', async (t) => {
    let [handled, sent] = [0, 0];
    const service = new TestService(({ body }) => ++handled && body, { streamed: false, maxLength: 9 });
    const listener = await serve(t, service, { maxConnectionAge: 20 });
    const link = await linkTo(t, listener.address);
    const client = httpsClient(t);
    const keepAsking = async () => {
      for (; link.connections < 5; sent++) assert.equal(await ask(client, link.url, { atMostOnce: true }), 'ping');
    };
    await Promise.all(Array.from({ length: 8 }, keepAsking));
    assert.equal(handled, sent);
  });

  test('a listener tells an old connection so with a response, and leaves an idle one alone', async (t) => {
    const target = await startTarget(t, { maxConnectionAge: 1 });
    const [session, socket] = [http2Session(t, target), await rawConnection(t, target)];
    await until(() => target.connections === 2);
    await sleep(600);
    const goaway = once(session, 'goaway');
    assert.deepEqual([(await post(session)).status, (await goaway)[0]], [200, constants.NGHTTP2_NO_ERROR]);
    socket.write('GET /.well-known/odohconfigs HTTP/1.1\r\nhost: a\r\n\r\n');
    await closed(socket);
    assert.match(socket.received, /^HTTP\/1.1 200 .*connection: close/s);
  });

  test('both ends open their HTTP/2 windows', async (t) => {
    const windows = (session) => [session.state.remoteWindowSize > 8 << 20, session.remoteSettings.initialWindowSize];
    const session = http2Session(t, await startTarget(t));
    await post(session);
    assert.deepEqual(windows(session), [true, 256 << 10]);
    const mock = await startMock(t, 2, ({ stream }, response) => response.end(`${windows(stream.session)}`));
    const client = httpsClient(t);
    await ask(client, mock.url);
    assert.equal(await ask(client, mock.url), 'true,262144');
  });
});

test('ages are spread over the last quarter of the greatest', (t) => {
  t.mock.method(performance, 'now', () => 0);
  const ages = Array.from({ length: 500 }, () => expiryOf(1000));
  assert.deepEqual([Math.floor(Math.min(...ages) / 50), Math.ceil(Math.max(...ages) / 50)], [15, 20]);
});

test('the least used address is tried first, and the families take turns', () => {
  const addresses = ['::1', '::2', '127.0.0.1', '127.0.0.2', '127.0.0.3'];
  const inUse = ['::1', '127.0.0.1', '127.0.0.1', '127.0.0.2'];
  assert.deepEqual(inOrderToTry(addresses, inUse), ['::2', '127.0.0.3', '::1', '127.0.0.2', '127.0.0.1']);
  assert.equal(new Set(Array.from({ length: 50 }, () => inOrderToTry(addresses, [])[0])).size, 2);
});
