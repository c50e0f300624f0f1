// Targets, mock servers and bare clients on loopback. Each is closed when the test `t` ends.

import { once } from 'node:events';
import { connect as connectHttp2, createSecureServer } from 'node:http2';
import { createServer as createHttp1Server, request as http1Request } from 'node:https';
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { OdohTarget, sealQuery } from 'hpkit/odoh';
import { HttpsClient, listenHttps } from 'hpkit/odoh/node';
import { createCertificates } from '../../dist/cli/odoh/certificates.js';
import { readQuery } from '../../dist/dns/message.js';
import { buildResponse } from '../../dist/dns/responses.js';
import { queryFor, record } from './dns.js';
import { newKey, ODOH_TYPE } from './odoh-world.js';
import { until } from './until.js';

export const { ca, cert, key } = await createCertificates(['localhost', '127.0.0.1', 'target.test', '*.nodes.test']);
export const targetKey = newKey();
export const sealed = (query = queryFor()) => sealQuery(targetKey.config, query.bytes);
export const answer = (bytes) => buildResponse(readQuery(bytes), { answers: [record('A', '192.0.2.1')] });

export async function serve(t, service, options) {
  const listener = await listenHttps(service, { cert, key, ...options });
  t.after(() => listener.close({ grace: 0 }));
  return listener;
}

/** `events` collects those of both the target and its listener. */
export async function startTarget(t, { resolve = answer, ...options } = {}) {
  const events = [];
  const onEvent = (event) => events.push(event);
  return Object.assign(
    await serve(t, new OdohTarget({ keys: [targetKey], resolve, onEvent }), { onEvent, ...options }),
    { events },
  );
}

/** A resolver whose queries wait until `release` is called. */
export function heldResolver() {
  const held = { count: 0 };
  const released = new Promise((resolve) => {
    held.release = resolve;
  });
  held.resolve = async (bytes) => {
    held.count++;
    await released;
    return answer(bytes);
  };
  return held;
}

export function httpsClient(t, options) {
  const client = new HttpsClient({ ca, ...options });
  t.after(() => client.close());
  return client;
}

/** A server of one HTTP version, which counts the TCP connections that it has accepted. */
export async function startMock(t, version, onRequest, { host = '127.0.0.1', port = 0, ...options } = {}) {
  const server = (version === 2 ? createSecureServer : createHttp1Server)({ cert, key, ...options }, onRequest);
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket));
  await once(server.listen(port, host), 'listening');
  const stop = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  t.after(stop);
  return { sockets, stop, port: server.address().port, url: `https://127.0.0.1:${server.address().port}` };
}

const closeWith = (t, connection) => {
  t.after(() => connection.destroy());
  return connection.on('error', () => {});
};

export const http2Session = (t, { url }, options) => closeWith(t, connectHttp2(url, { ca, ...options }));

/** A TLS connection whose `received` is all the text that has come so far. */
export async function rawConnection(t, { address }, options) {
  const socket = closeWith(t, connectTls({ ...address, ca, ...options }));
  socket.received = '';
  socket.on('data', (chunk) => {
    socket.received += chunk.toString('latin1');
  });
  await once(socket, 'secureConnect');
  return socket;
}

function collect(source, status, headers) {
  const chunks = [];
  source.on('data', (chunk) => chunks.push(chunk));
  return once(source, 'end').then(() => ({ status, headers, body: Buffer.concat(chunks) }));
}

export const responseOf = (stream) =>
  new Promise((resolve, reject) => {
    stream.on('error', reject).on('response', (headers) => resolve(collect(stream, headers[':status'], headers)));
    stream.on('close', () => reject(new Error('the stream closed with no response')));
  });

export const startPost = (session, headers) =>
  session.request({ ':method': 'POST', ':path': '/dns-query', ...ODOH_TYPE, ...headers }).on('error', () => {});

export const post = (session, body = sealed().message) => responseOf(startPost(session).end(body));

/** One request on a connection of its own, with exactly these headers. */
export async function request(version, url, { method = 'POST', headers = ODOH_TYPE, body } = {}) {
  if (version === 1) {
    const [response] = await once(http1Request(url, { method, headers, ca, agent: false }).end(body), 'response');
    return collect(response, response.statusCode, response.headers);
  }
  const { origin, pathname, search } = new URL(url);
  const session = connectHttp2(origin, { ca }).on('error', () => {});
  const stream = session.request({ ':method': method, ':path': pathname + search, ...headers }, { endStream: !body });
  return responseOf(body ? stream.end(body) : stream).finally(() => session.destroy());
}

/** The head of an ODoH request in HTTP/1.1, with these further lines. */
export const head = (...lines) =>
  [
    'POST /dns-query HTTP/1.1',
    'host: target.test',
    'content-type: application/oblivious-dns-message',
    ...lines,
    '',
    '',
  ].join('\r\n');

export const statusesOf = (text) => [...text.matchAll(/HTTP\/1\.1 (\d+)/g)].map(([, status]) => Number(status));

export const closed = (connection) => until(() => connection.destroyed);

export const plainSocket = (t, { address }) => closeWith(t, connect(address)).resume();
