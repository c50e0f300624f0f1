// A listener without TLS, and several roles on one port.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import test from 'node:test';
import { OdohRelay, OdohTarget } from 'hpkit/odoh';
import { listenHttps } from 'hpkit/odoh/node';
import {
  answer,
  cert,
  closed,
  head,
  http2Session,
  key,
  plainSocket,
  post,
  request,
  responseOf,
  sealed,
  serve,
  startPost,
  startTarget,
  targetKey,
} from '../support/odoh-servers.js';
import { PLAIN } from '../support/odoh-streams.js';
import { httpResponse, ODOH_TYPE } from '../support/odoh-world.js';
import { until } from '../support/until.js';

test('without TLS one port serves HTTP/1.1 and prior-knowledge HTTP/2, however the first bytes are split', async (t) => {
  const target = await startTarget(t, PLAIN);
  assert.match(target.url, /^http:\/\/127\.0\.0\.1:/);
  const { message } = sealed();
  const overHttp1 = await fetch(`${target.url}/dns-query`, { method: 'POST', headers: ODOH_TYPE, body: message });
  assert.deepEqual([overHttp1.status, (await post(http2Session(t, target))).status], [200, 200]);

  const firstReply = async (...pieces) => {
    const socket = plainSocket(t, target).setNoDelay();
    const reply = once(socket, 'data');
    for (const piece of pieces) await new Promise((resolve) => socket.write(piece, () => setTimeout(resolve, 5)));
    return (await reply)[0];
  };
  assert.match(
    `${await firstReply('P', 'O', head(`content-length: ${message.length}`).slice(2), message)}`,
    /^HTTP\/1.1 200/,
  );
  const SETTINGS = 4;
  assert.equal((await firstReply('P', 'RI', ' * HTTP/2.0\r\n\r\nSM\r\n\r\n'))[3], SETTINGS);
});

test('without TLS a listener outlives noise, TLS and clients that leave, and takes no certificate', async (t) => {
  const target = await startTarget(t, PLAIN);
  await Promise.all(
    ['', 'P', 'PRI x', '\x16\x03\x01\x02\0\x01'].map((start) => closed(plainSocket(t, target).end(start))),
  );
  await until(() => target.connections === 0);
  assert.equal((await post(http2Session(t, target))).status, 200);
  assert.throws(() => target.setCertificate({ cert, key }), { message: /tls: false takes no cert/ });
  await assert.rejects(startTarget(t, { tls: false }), { message: /tls: false takes no cert/ });
  await assert.rejects(startTarget(t, { ...PLAIN, tls: 'false' }), { message: /tls must be true or false/ });
  await assert.rejects(startTarget(t, { ...PLAIN, tls: undefined }), { message: /cert must be/ });
});

test('roles that share a port each get their own paths, and report their own events', async (t) => {
  const events = [];
  const onEvent = ({ role, kind, status }) => events.push(`${role} ${kind} ${status}`);
  const transport = { send: async () => httpResponse(200, ODOH_TYPE, 'sealed') };
  const relay = new OdohRelay({ allow: ['other.test'], transport, onEvent });
  const { url } = await serve(t, [relay, new OdohTarget({ keys: [targetKey], resolve: answer, onEvent })]);
  const body = sealed().message;
  await request(2, `${url}/proxy?targethost=other.test&targetpath=/`, { body });
  await request(1, `${url}/dns-query`, { body });
  await request(2, `${url}/dns-query`, { body, headers: {} });
  await request(2, `${url}/.well-known/odohconfigs`, { method: 'GET', headers: {} });
  await request(2, `${url}/elsewhere`, { body });
  assert.deepEqual(events, [
    'relay odoh 200',
    'target odoh 200',
    'target other 415',
    'target configs 200',
    'relay other 404',
  ]);
  for (const services of [[], [relay, {}]]) {
    await assert.rejects(listenHttps(services, { cert, key }), {
      code: 'INVALID_ARGUMENT',
      message: /^service must be/,
    });
  }
});

test('an HTTP/2 client that expects 100 is told to continue, unless its body is refused', async (t) => {
  const session = http2Session(t, await startTarget(t));
  const stream = startPost(session, { expect: '100-continue' });
  stream.on('continue', () => stream.end(sealed().message));
  assert.equal((await responseOf(stream)).status, 200);
  const tooLong = startPost(session, { expect: '100-continue', 'content-length': 1e6 });
  tooLong.on('continue', () => assert.fail('it was told to continue'));
  assert.equal((await responseOf(tooLong)).status, 413);
});
