// A service and a relay of no protocol, for trying the HTTP floors alone.

import { once } from 'node:events';
import { createServer as createTlsServer } from 'node:tls';
import { readTransport } from '../../dist/http/fetch-transport.js';
import { HttpRelay } from '../../dist/http/relay.js';
import { HttpService } from '../../dist/http/service.js';
import { cert, httpsClient, key, plainSocket, serve } from './odoh-servers.js';
import { until } from './until.js';

const STREAMED = { maxLength: Number.POSITIVE_INFINITY, tooLong: 'Too long.', streamed: true };

/** Answers every request with `answer(request)`, which gives a body or a whole response. */
export class TestService extends HttpService {
  constructor(answer, { path = '/', ...policy } = {}) {
    const events = [];
    super({ role: path, methods: 'POST' }, { onEvent: (event) => events.push(event) });
    this.events = events;
    this.owns = (request) => request.path === path;
    this.bodyPolicy = () => ({ ...STREAMED, ...policy });
    this.kindOf = () => 'test';
    this.answer = async (request) => {
      const result = await answer(request);
      return result.status ? result : { status: 200, headers: {}, body: result };
    };
  }
}

/** Streams every request to `url`. */
export class TestRelay extends HttpRelay {
  constructor(url, options, policy) {
    const events = [];
    super({ nextHop: 'server', timeout: 60_000 }, { onEvent: (event) => events.push(event), ...options });
    const route = { url: new URL(url), headers: {}, maxLength: STREAMED.maxLength, responseHeaders: () => ({}) };
    this.events = events;
    this.owns = () => true;
    this.bodyPolicy = () => ({ ...STREAMED, ...policy });
    this.kindOf = () => 'test';
    this.answer = (request) => this.forward(request, route);
  }
}

/** A stream that the test writes to. It records whether its reader has cancelled it. */
export function manualStream() {
  const source = { isCancelled: false };
  source.stream = new ReadableStream({
    start(controller) {
      source.write = (text) => controller.enqueue(Buffer.from(text));
      source.end = () => controller.close();
      source.fail = () => controller.error(new Error('broken'));
    },
    cancel() {
      source.isCancelled = true;
    },
  });
  return source;
}

/** A stream of `count` chunks of 64 KiB, which counts in `sent` the bytes that have been asked of it. */
export function longStream(count) {
  const source = { sent: 0, count };
  const pull = (controller) => {
    if (source.sent === source.count << 16) return controller.close();
    source.sent += 1 << 16;
    controller.enqueue(new Uint8Array(1 << 16));
  };
  source.stream = new ReadableStream({ pull }, { highWaterMark: 0 });
  return source;
}

export const textOf = (stream) => new Response(stream).text();

export const nextText = async (reader) => Buffer.from((await reader.read()).value).toString();

export const WAYS = [1, 2, 'fetch'];

export const PLAIN = { tls: false, cert: undefined, key: undefined };

/** Our listener always offers HTTP/2, so HTTP/1.1 goes through a proxy that ends TLS and offers nothing. */
async function serveIn(t, version, service, options) {
  if (version === 2) return serve(t, service, options);
  const listener = await serve(t, service, { ...PLAIN, ...options });
  const proxy = createTlsServer({ cert, key }, (outer) => {
    const inner = plainSocket(t, listener);
    outer.on('error', () => {}).on('close', () => inner.destroy());
    outer.pipe(inner).pipe(outer);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  t.after(() => proxy.close());
  return Object.create(listener, { url: { value: `https://127.0.0.1:${proxy.address().port}` } });
}

export const open = (transport, { url }, body, options) =>
  transport.stream({
    url: new URL(url),
    method: 'POST',
    headers: {},
    body,
    maxLength: 1e12,
    timeout: 60_000,
    ...options,
  });

/** A client, a relay and a service. Node's `fetch` cannot be given an authority, so it goes without TLS. */
export async function startChain(way, t, answer, { relayPolicy, relayOptions, listenerOptions } = {}) {
  const start = (service, options) =>
    way === 'fetch' ? serve(t, service, { ...PLAIN, ...options }) : serveIn(t, way, service, options);
  const transport = way === 'fetch' ? readTransport() : httpsClient(t);
  const service = new TestService(answer);
  const far = await start(service);
  const relay = new TestRelay(far.url, { transport, ...relayOptions }, relayPolicy);
  const near = await start(relay, listenerOptions);
  const idle = () => until(() => far.requests + near.requests === 0);
  return { service, relay, idle, open: (body, options) => open(transport, near, body, options) };
}
