import { classicSuite } from 'hpkit';
import { decodeBinaryResponse, encodeBinaryRequest, KeyConfig, sealRequest } from 'hpkit/ohttp';
import { concat } from '../support/bytes.js';

export const GATEWAY = 'https://gateway.test/.well-known/ohttp-gateway';
export const RELAY = 'https://relay.test/api';
export const WHOLE_TYPE = { 'content-type': 'message/ohttp-req' };
export const CHUNKED_TYPE = { 'content-type': 'message/ohttp-chunked-req' };

export function newKey(suite = classicSuite, keyId = 1) {
  const privateKey = suite.kem.generateKey();
  return { config: new KeyConfig(keyId, suite, privateKey.publicKey), privateKey };
}

export const get = (more) => ({ method: 'GET', scheme: 'https', authority: 'api.test', path: '/', ...more });

export const text = (bytes) => Buffer.from(bytes).toString();

export async function piecesOf(stream) {
  const pieces = [];
  for await (const piece of stream) pieces.push(piece);
  return pieces;
}

export const bytesOf = async (stream) => concat(...(await piecesOf(stream)));

export const byteByByte = (bytes) => Array.from(bytes, (byte) => Uint8Array.of(byte));

export function deferred() {
  const result = {};
  result.promise = new Promise((resolve) => {
    result.resolve = resolve;
  });
  return result;
}

/** A stream that a test feeds by hand, and a promise that it has been cancelled. */
export function manualStream() {
  const cancelled = deferred();
  let controller;
  const start = (given) => {
    controller = given;
  };
  const stream = new ReadableStream({ start, cancel: () => cancelled.resolve() });
  return {
    stream,
    cancelled: cancelled.promise,
    write: (data) => controller.enqueue(new Uint8Array(Buffer.from(data))),
    end: () => controller.close(),
    fail: (error) => controller.error(error),
  };
}

export const post = (service, body, headers = WHOLE_TYPE, url = GATEWAY) =>
  service.fetch(new Request(url, { method: 'POST', headers, body, duplex: 'half' }));

/** Seals a request, or bytes that stand for one, and opens the gateway's response. */
export async function ask(gateway, config, request) {
  const sealed = sealRequest(config, request instanceof Uint8Array ? request : encodeBinaryRequest(request));
  const outer = await post(gateway, sealed.message);
  if (outer.status !== 200) throw new Error(`the gateway answered with status ${outer.status}`);
  return decodeBinaryResponse(sealed.openResponse(await outer.arrayBuffer()));
}

export const fieldOf = ({ headers }, name) => headers.find(([other]) => other === name)?.[1];

/** Replaces the global `fetch` with these servers, by host. Gives the list of requests that have been made. */
export function mockNetwork(t, servers) {
  const requests = [];
  t.mock.method(globalThis, 'fetch', async (url, init) => {
    const request = new Request(url, init);
    requests.push({ url: request.url, method: request.method, headers: Object.fromEntries(request.headers), init });
    return servers[new URL(url).host](request);
  });
  return requests;
}
