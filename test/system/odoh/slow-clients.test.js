import assert from 'node:assert/strict';
import { constants } from 'node:http2';
import { Duplex, PassThrough } from 'node:stream';
import { describe, test } from 'node:test';
import { connect as connectTls } from 'node:tls';
import { readQuery } from '../../../dist/dns/message.js';
import { buildResponse } from '../../../dist/dns/responses.js';
import { record } from '../../support/dns.js';
import {
  ca,
  closed,
  head,
  heldResolver,
  http2Session,
  plainSocket,
  post,
  rawConnection,
  responseOf,
  sealed,
  startPost,
  startTarget,
  statusesOf,
} from '../../support/odoh-servers.js';
import { until } from '../../support/until.js';

describe('with slow clients, the HTTPS listener', { concurrency: true }, () => {
  test('gives up on a body that trickles, and on a response that is not taken', async (t) => {
    const target = await startTarget(t, { requestTimeout: 1000 });
    const socket = await rawConnection(t, target);
    socket.write(head('content-length: 60000'));
    const stream = startPost(http2Session(t, target));
    const trickle = setInterval(() => [socket, stream].map((each) => each.writable && each.write('x')), 50);
    t.after(() => clearInterval(trickle));
    const deaf = startPost(http2Session(t, target, { settings: { initialWindowSize: 0 } })).end(sealed().message);
    assert.equal((await responseOf(stream)).status, 408);
    await closed(socket);
    assert.deepEqual(statusesOf(socket.received), [408]);
    await until(() => deaf.closed);
    assert.notEqual(deaf.rstCode, constants.NGHTTP2_NO_ERROR);
  });

  test('cuts a connection on which long responses pile up unread, and no other', async (t) => {
    const held = heldResolver();
    const answers = [record(999, new Uint8Array(60_000))];
    const resolve = (bytes) => held.resolve(bytes).then(() => buildResponse(readQuery(bytes), { answers }));
    const target = await startTarget(t, { resolve, requestTimeout: 3000 });
    const near = plainSocket(t, target).pause();
    const socket = Duplex.from({ readable: near.pipe(new PassThrough()), writable: near });
    const createConnection = () => connectTls({ socket, ca, servername: 'target.test', ALPNProtocols: ['h2'] });
    const deaf = http2Session(t, target, { createConnection, settings: { initialWindowSize: 1 << 20 } });
    deaf.on('connect', () => deaf.setLocalWindowSize(1 << 30));
    const { message } = sealed();
    for (let i = 0; i < 200; i++) startPost(deaf).end(message);
    await until(() => held.count === 200);
    near.unpipe().pause();
    held.release();
    const session = http2Session(t, target);
    const leaving = startPost(session).end(message);
    leaving.on('response', () => leaving.close(constants.NGHTTP2_CANCEL));
    assert.equal((await post(session)).status, 200);
    await until(() => target.connections === 1);
    assert.equal((await post(session)).status, 200);
  });

  test('closes a connection that never shakes hands, never ends its headers, or only pings', async (t) => {
    const target = await startTarget(t, { idleTimeout: 200 });
    const silent = plainSocket(t, target);
    const slowHello = plainSocket(t, target);
    slowHello.write(Uint8Array.of(22, 3, 1, 0x3f, 0xff));
    const slowHeaders = await rawConnection(t, target);
    slowHeaders.write('GET / HTTP/1.1\r\nx: ');
    const session = http2Session(t, target);
    const trickle = setInterval(() => {
      for (const socket of [slowHello, slowHeaders]) if (socket.writable) socket.write('x');
      if (!session.destroyed) session.ping(() => {});
    }, 50);
    t.after(() => clearInterval(trickle));
    await Promise.all([silent, slowHello, slowHeaders, session].map(closed));
    await until(() => target.connections === 0);
  });
});
