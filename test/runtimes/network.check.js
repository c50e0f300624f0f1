// The clients over real HTTPS on loopback, with each runtime's own fetch and sockets, and the gateway on its server.

import assert from 'node:assert/strict';
import { after, describe, test } from 'node:test';
import { OdohRelay, OdohTarget } from 'hpkit/odoh';
import { HttpsClient, listenHttps } from 'hpkit/odoh/node';
import { OhttpRelay } from 'hpkit/ohttp';
import { createCertificates } from '../../dist/cli/odoh/certificates.js';
import { installedProject } from '../support/installed.js';
import { runIn } from '../support/runtimes.js';
import { DENO } from './loading.js';
import { answer, newOdohKey } from './suite/odoh.js';
import { echoGateway } from './suite/ohttp.js';

const { ca, cert, key } = await createCertificates();
const transport = new HttpsClient({ ca });
const listen = (service) => listenHttps(service, { host: '127.0.0.1', port: 0, cert, key });

const target = await listen(new OdohTarget({ keys: [newOdohKey()], resolve: answer }));
const relay = await listen(new OdohRelay({ allow: [new URL(target.url).host], transport }));
const odoh = JSON.stringify({ relay: relay.url, target: target.url });

const gateway = await listen(echoGateway());
const ohttpRelay = await listen(new OhttpRelay({ gateways: { '/api': gateway.url }, transport }));
const ohttp = JSON.stringify({ relay: `${ohttpRelay.url}/api`, gateway: gateway.url });

after(async () => {
  transport.close();
  await Promise.all([target, relay, gateway, ohttpRelay].map((listener) => listener.close()));
});

const CLIENTS = {
  'odoh-fetch.js': `
    import { OdohClient } from 'hpkit/odoh';
    import { checkOdohClient } from './suite/odoh.js';
    await checkOdohClient(new OdohClient(${odoh}));`,
  'odoh-sockets.js': `
    import { createClient } from 'hpkit/odoh/node';
    import { checkOdohClient } from './suite/odoh.js';
    await checkOdohClient(createClient({ ...${odoh}, ca: ${JSON.stringify(ca)} }));`,
  'ohttp-fetch.js': `
    import { OhttpClient } from 'hpkit/ohttp';
    import { checkOhttpFetch } from './suite/ohttp.js';
    for (const chunked of [false, true]) await checkOhttpFetch(new OhttpClient({ ...${ohttp}, chunked }));`,
  'ohttp-sockets.js': `
    import { createClient } from 'hpkit/ohttp/node';
    import { checkOhttpFetch } from './suite/ohttp.js';
    const options = { ...${ohttp}, ca: ${JSON.stringify(ca)} };
    for (const chunked of [false, true]) await checkOhttpFetch(createClient({ ...options, chunked }));`,
};

/** The gateway behind the runtime's own server. Each gives its port and a way to stop it. */
const SERVE = {
  bun: "Bun.serve({ hostname: '127.0.0.1', port: 0, tls, fetch })",
  deno: `((server) => ({ port: server.addr.port, stop: () => server.shutdown() }))(
    Deno.serve({ hostname: '127.0.0.1', port: 0, ...tls, onListen() {} }, fetch))`,
};

const served = (name) => `
  import { OhttpClient } from 'hpkit/ohttp';
  import { checkOhttpFetch, echoGateway } from './suite/ohttp.js';
  const [tls, { fetch }] = [${JSON.stringify({ cert, key })}, echoGateway()];
  const server = ${SERVE[name]};
  const url = 'https://127.0.0.1:' + server.port + '/.well-known/ohttp-gateway';
  const keys = await (await globalThis.fetch(url)).arrayBuffer();
  for (const chunked of [false, true]) await checkOhttpFetch(new OhttpClient({ relay: url, keys, chunked }));
  await server.stop();`;

const project = installedProject({
  suite: new URL('suite', import.meta.url),
  'ca.pem': ca,
  ...CLIENTS,
  'bun-serve.js': served('bun'),
  'deno-serve.js': served('deno'),
});

for (const [name, args] of [
  ['node20', ['--no-experimental-require-module']],
  ['node26', []],
  ['bun', ['--no-install']],
  ['deno', [...DENO, '--allow-net=127.0.0.1', '--cert=ca.pem']],
]) {
  describe(name, { concurrency: 2 }, () => {
    for (const file of [...Object.keys(CLIENTS), ...(name in SERVE ? [`${name}-serve.js`] : [])]) {
      test(file, async () => {
        const { stdout, stderr } = await runIn(name, [...args, file], project, { NODE_EXTRA_CA_CERTS: 'ca.pem' });
        // Deno prints this notice for any handler that reads `request.signal`.
        assert.deepEqual([stdout, stderr.replace(/^Deno.serve: request.signal aborts.*\n/, '')], ['', '']);
      });
    }
  });
}
