// The limits of Node's own `fetch` and of the process, on real connections.

import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { after, test } from 'node:test';
import { promisify } from 'node:util';
import { encodeKeyConfigs, OhttpClient } from 'hpkit/ohttp';
import { newKey, RELAY } from '../ohttp/support.js';
import { root } from '../support/bundle.js';

const server = createServer(({ url, headers }, response) => {
  if (url === '/body')
    response.writeHead(200, { 'content-type': headers['content-type'].replace(/q$/, 's') }).write('x');
});
await once(server.listen(0, '127.0.0.1'), 'listening');
after(() => server.close().closeAllConnections());
const { port } = server.address();
const keys = encodeKeyConfigs([newKey().config]);

test("a time-out of Node's fetch is a TIMEOUT that names the limit and the way round it", async (t) => {
  const { fetch } = globalThis;
  // Node has no other way to the class of its dispatcher, which it makes at the first fetch.
  await fetch('data:,');
  const dispatcherOf = (version) => globalThis[Symbol.for(`undici.globalDispatcher.${version}`)];
  const Agent = (dispatcherOf(2) ?? dispatcherOf(1)).constructor;
  const dispatchers = { '/head': new Agent({ headersTimeout: 1 }), '/body': new Agent({ bodyTimeout: 1 }) };
  t.mock.method(globalThis, 'fetch', (url, init) => {
    const { pathname } = new URL(url);
    return fetch(`http://127.0.0.1:${port}${pathname}`, { ...init, dispatcher: dispatchers[pathname] });
  });
  const cases = Object.keys(dispatchers).flatMap((path) =>
    [false, true].map((chunked) => {
      const client = new OhttpClient({ relay: new URL(path, RELAY), keys, chunked, timeout: 610_000 });
      return assert.rejects(client.fetch('https://api.test/'), { code: 'TIMEOUT', message: /300 s.*createClient/ });
    }),
  );
  await Promise.all(cases);
});

test('a process with no file descriptors left is told so', {
  skip: process.platform === 'win32' && 'no ulimit',
}, async () => {
  const program = `
    import { openSync } from 'node:fs';
    import { OhttpClient } from 'hpkit/ohttp';
    const client = new OhttpClient({ relay: 'https://127.0.0.1:${port}/', keys: Buffer.from('${Buffer.from(keys).toString('hex')}', 'hex') });
    const attempt = () => client.fetch('https://api.test/').catch(({ message }) => console.log(message));
    await attempt();
    await new Promise((resolve) => setTimeout(resolve));
    try { for (let i = 0; i < 128; i++) openSync(process.execPath); } catch {}
    await attempt();`;
  const args = ['-c', 'ulimit -n 128 && exec "$0" --input-type=module -e "$1"', process.execPath, program];
  const { stdout } = await promisify(execFile)('sh', args, { cwd: root });
  assert.match(stdout, /^.*could not be reached\n.*run out of file descriptors\n$/);
});
