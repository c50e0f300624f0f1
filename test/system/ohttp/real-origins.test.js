// Stock Starlette and nginx as origins. Each redirects to a URL that it makes up from what it knows of itself.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { createClient } from 'hpkit/ohttp/node';
import { root } from '../../support/bundle.js';
import { startNginx } from '../../support/odoh-links.js';
import { run } from '../../support/odoh-peers.js';
import { gatewayConfig, startGateway, startRelay } from '../../support/ohttp-site.js';
import { freePort, isListening } from '../../support/ports.js';
import { certificates } from '../../support/service.js';
import { until } from '../../support/until.js';

const APP = `
import sys, uvicorn
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route

def items(request):
    return JSONResponse([str(request.url), request.headers.get("authorization")])

uvicorn.run(Starlette(routes=[Route("/items/", items)]), host="127.0.0.1", port=int(sys.argv[1]), log_level="error")
`;

const venv = join(root, 'build/starlette');
await run('python3', ['-m', 'venv', venv]);
const requirements = fileURLToPath(new URL('requirements.txt', import.meta.url));
await run(join(venv, 'bin/pip'), ['install', '--quiet', '--requirement', requirements]);
const [appPort, nginxPort] = [await freePort(), await freePort()];
const app = spawn(join(venv, 'bin/python'), ['-c', APP, appPort], { stdio: ['ignore', 'ignore', 'inherit'] });
process.once('exit', () => app.kill());
await until(() => isListening(appPort));

const nginx = await startNginx(
  `server { listen 127.0.0.1:${nginxPort}; root .; add_header x-token $http_authorization; }`,
  { port: nginxPort },
);
mkdirSync(join(nginx.folder, 'docs'));
writeFileSync(join(nginx.folder, 'docs/index.html'), 'the manual');

const origins = { 'api.test': `http://127.0.0.1:${appPort}`, 'www.test': `http://127.0.0.1:${nginxPort}` };
const gateway = await startGateway(gatewayConfig(origins));
const relay = await startRelay({ '/api': gateway.url });
const client = createClient({ relay: `${relay.url}/api`, gateway: gateway.url, ca: certificates.ca });
after(() => Promise.all([client.close(), app.kill(), nginx.close(), relay.stop(), gateway.stop()]));

const init = { headers: { authorization: 'Bearer t' } };

test("Starlette knows the client's scheme, and its redirect keeps the token", async () => {
  for (const scheme of ['https', 'http']) {
    const response = await client.fetch(`${scheme}://api.test/items`, init);
    assert.deepEqual(await response.json(), [`${scheme}://api.test/items/`, 'Bearer t']);
  }
});

test("nginx's redirect to its own port leads back to the listed host, and keeps the token", async () => {
  const response = await client.fetch('https://www.test/docs', init);
  assert.deepEqual(
    [response.url, response.headers.get('x-token'), await response.text()],
    ['https://www.test/docs/', 'Bearer t', 'the manual'],
  );
});
