// Oblivious HTTP: the client in every runtime, and the relay and the gateway where there are Request and Response.

import { classicSuite } from 'hpkit';
import {
  decodeBinaryRequest,
  encodeBinaryResponse,
  encodeKeyConfigs,
  KeyConfig,
  OhttpClient,
  OhttpGateway,
  OhttpRelay,
  openRequest,
} from 'hpkit/ohttp';
import { equal, MESSAGE, toHex } from './expect.js';
import { transportTo } from './odoh.js';

export const OHTTP_SERVERS = {
  relay: 'https://relay.test/api',
  gateway: 'https://gateway.test/.well-known/ohttp-gateway',
};

function newKey() {
  const privateKey = classicSuite.kem.generateKey();
  return { config: new KeyConfig(1, classicSuite, privateKey.publicKey), privateKey };
}

/** A gateway that sends each request's body back, and says in a field what was asked. */
export const echoGateway = () =>
  new OhttpGateway({
    keys: [newKey()],
    replay: true,
    handle: ({ method, url, body }) => new Response(body, { status: 201, headers: { 'x-asked': `${method} ${url}` } }),
  });

/** The same from the messages alone, as a function from a URL and a body to `{ status, type, body }`. */
export function ohttpServers() {
  const key = newKey();
  return (url, body) => {
    if (url === OHTTP_SERVERS.gateway) {
      return { status: 200, type: 'application/ohttp-keys', body: encodeKeyConfigs([key.config]) };
    }
    equal(url, OHTTP_SERVERS.relay, 'the URL');
    const opened = openRequest(key, body);
    const { method, scheme, authority, path, content } = decodeBinaryRequest(opened.request);
    const headers = [['x-asked', `${method} ${scheme}://${authority}${path}`]];
    const response = encodeBinaryResponse({ status: 201, headers, content });
    return { status: 200, type: 'message/ohttp-res', body: opened.sealResponse(response) };
  };
}

export async function checkOhttp() {
  const client = new OhttpClient({ ...OHTTP_SERVERS, transport: transportTo(ohttpServers()) });
  const request = { method: 'POST', scheme: 'https', authority: 'api.test', path: '/', content: MESSAGE };
  const { status, content } = await client.send(request);
  equal([status, toHex(content)], [201, toHex(MESSAGE)], 'OHTTP');
  client.close();
}

/** Uses the client up, and closes it. The long body takes several chunks. */
export async function checkOhttpFetch(client) {
  const long = Uint8Array.from({ length: 40_000 }, (_, i) => i % 251);
  for (const [body, expected] of [
    ['é', 'c3a9'],
    [long, toHex(long)],
  ]) {
    const response = await client.fetch('https://api.test/echo?a=1', { method: 'POST', body });
    equal([response.status, response.headers.get('x-asked')], [201, 'POST https://api.test/echo?a=1'], 'OHTTP fetch');
    equal(toHex(new Uint8Array(await response.arrayBuffer())) === expected, true, 'the body is the same');
  }
  const response = await client.fetch('https://api.test/', { method: 'POST', body: '["é🔑"]' });
  equal(await response.json(), ['é🔑'], 'JSON');
  client.close();
}

/** A client, a relay and a gateway, with the `fetch` of the two servers in place of the network. */
export async function checkOhttpRoles() {
  const servers = {
    'gateway.test': echoGateway(),
    'relay.test': new OhttpRelay({ gateways: { '/api': OHTTP_SERVERS.gateway } }),
  };
  const original = globalThis.fetch;
  globalThis.fetch = (url, init) => servers[new URL(url).host].fetch(new Request(url, init));
  try {
    for (const chunked of [false, true]) await checkOhttpFetch(new OhttpClient({ ...OHTTP_SERVERS, chunked }));
  } finally {
    globalThis.fetch = original;
  }
}
