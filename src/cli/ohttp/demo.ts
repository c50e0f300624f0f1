// hpkit ohttp demo

import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { postQuantumSuite } from '../../hpke/default-suites.js';
import type { Transport } from '../../http/transport.js';
import { HttpsClient } from '../../net/https-client/client.js';
import { listenHttps } from '../../net/https-server/listener.js';
import { OhttpGateway } from '../../ohttp/gateway/gateway.js';
import { encodeKeyConfigs, GATEWAY_PATH, KeyConfig } from '../../ohttp/messages/key-config.js';
import { OhttpRelay } from '../../ohttp/relay.js';
import { createClient } from '../../ohttp-node/create-client.js';
import { Origins } from '../../ohttp-node/origins.js';
import { type Cleanups, indented, runDemo, scratchFolder, sealed, shellWord, watchingPeers } from '../demo-support.js';
import { createCertificates } from '../odoh/certificates.js';
import { print, table } from '../terminal.js';

const HOST = 'api.example';

/** What the servers really received for the latest request. */
interface Observations {
  sealedRequest?: Uint8Array | undefined;
  sealedResponse?: Uint8Array;
  atGateway?: string;
  atOrigin?: string;
  /** By the port that was connected to. */
  readonly peers: Map<number | undefined, string>;
}

/** `/events` streams five events. Any other path says what it was sent. */
async function serveOrigin(request: IncomingMessage, response: ServerResponse, seen: Observations): Promise<void> {
  const { method, url, headers } = request;
  const body = await text(request);
  seen.atOrigin = `${method} ${url}`;
  response.setHeader('content-type', url === '/events' ? 'text/event-stream' : 'application/json');
  if (url !== '/events') return void response.end(`${JSON.stringify({ method, url, headers, body }, null, 2)}\n`);
  for (let count = 1; count <= 5; count++) {
    response.write(`data: event ${count} of 5\n\n`);
    await sleep(400);
  }
  response.end();
}

async function startRoles(seen: Observations, cleanups: Cleanups) {
  const origin = createServer((request, response) =>
    serveOrigin(request, response, seen).catch(() => response.destroy()),
  );
  await once(origin.listen(0, '127.0.0.1'), 'listening');
  cleanups.push(() => origin.close().closeAllConnections());
  const originUrl = `http://127.0.0.1:${(origin.address() as AddressInfo).port}`;

  const { ca, cert, key } = await createCertificates();
  const privateKey = postQuantumSuite.kem.generateKey();
  const config = new KeyConfig(1, postQuantumSuite, privateKey.publicKey);
  const origins = new Origins(new Map([[HOST, new URL(originUrl)]]), undefined, () => {});
  cleanups.push(() => origins.client.close());
  const service = new OhttpGateway({ keys: [{ config, privateKey }], replay: true }, (request, signal) => {
    seen.atGateway = `${request.method} ${request.authority}${request.path}`;
    return origins.forward(request, signal);
  });
  const gateway = await listenHttps(service, { cert, key });
  cleanups.push(() => gateway.close({ grace: 0 }));

  const https = new HttpsClient({ ca });
  cleanups.push(() => https.close());
  const transport: Transport = {
    stream: (request) => https.stream(request),
    async send(request) {
      const response = await https.send(request);
      Object.assign(seen, { sealedRequest: request.body, sealedResponse: response.body });
      return response;
    },
  };
  const gatewayUrl = gateway.url + GATEWAY_PATH;
  const relay = await listenHttps(new OhttpRelay({ gateways: { '/api': gatewayUrl }, transport }), { cert, key });
  cleanups.push(() => relay.close({ grace: 0 }));
  return {
    ca,
    keys: encodeKeyConfigs([config]),
    urls: { origin: originUrl, gateway: gatewayUrl, relay: `${relay.url}/api` },
  };
}

type Roles = Awaited<ReturnType<typeof startRoles>>;

async function showOneRequest({ ca, keys, urls }: Roles, seen: Observations): Promise<void> {
  // The keys are pinned, so that the client never connects to the gateway.
  const client = createClient({ relay: urls.relay, ca, keys });
  const request = { method: 'GET', scheme: 'https', authority: HOST, path: '/hello' };
  const { status, content } = await watchingPeers(seen.peers, () => client.send(request)).finally(() => client.close());
  const peerOf = (url: string) => seen.peers.get(Number(new URL(url).port));
  const answer = `status ${status}, ${content.length} bytes`;
  const rows = [
    ['', 'Who asked', 'Request', 'Response'],
    ['The relay saw', `${peerOf(urls.relay)} (you)`, sealed(seen.sealedRequest), sealed(seen.sealedResponse)],
    ['The gateway saw', `${peerOf(urls.gateway)} (the relay)`, `${seen.atGateway}`, answer],
    ['The origin saw', `${peerOf(urls.origin)} (the gateway)`, `${seen.atOrigin}`, answer],
  ];
  print(`Fetched https://${HOST}/hello, and no one server saw both who asked and what:`, '', ...indented(table(rows)));
}

function showCommands({ ca, keys, urls }: Roles, folder: string): void {
  const [caFile, keysFile] = [join(folder, 'ca.pem'), join(folder, 'gateway.keys')];
  writeFileSync(caFile, ca);
  writeFileSync(keysFile, keys);
  const servers = `--relay ${urls.relay} --keys ${shellWord(keysFile)} --ca ${shellWord(caFile)}`;
  const commands = [
    `hpkit ohttp fetch https://${HOST}/report -i -d hello ${servers}`,
    `hpkit ohttp fetch https://${HOST}/events --chunked ${servers}`,
  ];
  print('', 'Try these in another terminal:', '', ...indented(commands), '', 'Serving until Ctrl-C.');
}

export const demo = (flags: { once?: boolean }): Promise<void> =>
  runDemo(async (cleanups, stopped) => {
    const seen: Observations = { peers: new Map() };
    const roles = await startRoles(seen, cleanups);
    print('Started on loopback, with a throw-away CA:', '', ...indented(table(Object.entries(roles.urls))), '');
    await showOneRequest(roles, seen);
    if (flags.once) return;
    showCommands(roles, scratchFolder(cleanups));
    await stopped;
  });
