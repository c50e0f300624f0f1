// Playwright cannot drive Debian's Firefox, so a page runs one function and posts the result back.

import { spawn } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { bundle } from './bundle.js';
import { findProgram } from './programs.js';
import { scratchFolder } from './scratch.js';

/** No name resolves, and all but loopback goes to a proxy that forwards nothing: the page's own server. */
const prefsFor = (port) => ({
  'network.dns.forceResolve': '127.0.0.1',
  'network.trr.mode': 5,
  'network.proxy.type': 1,
  'network.proxy.http': '127.0.0.1',
  'network.proxy.http_port': port,
  'network.proxy.ssl': '127.0.0.1',
  'network.proxy.ssl_port': port,
  'network.proxy.allow_bypass': false,
  'network.proxy.failover_direct': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
});

/**
 * Gives the result of `run(exports, argument)` in a page, where `exports` are those of the bundled `source`. The
 * browser trusts `cert` at the hosts of `urls`, and checks any other certificate as usual.
 */
export async function runInFirefox(source, run, argument, { cert, urls }) {
  const page = `<!doctype html><script type="module">
    const send = fetch;
    const report = (body) => send('/report', { method: 'POST', body: JSON.stringify(body) });
    import('/subject.js')
      .then((subject) => (${run})(subject, ${JSON.stringify(argument)}))
      .then((result) => report({ result }), (error) => report({ error: String(error) }));
  </script>`;
  const files = { '/': ['text/html; charset=utf-8', page], '/subject.js': ['text/javascript', bundle(source)] };
  const server = createServer(async (request, response) => {
    if (request.url === '/report') server.emit('report', await json(request));
    const [type, body] = files[request.url] ?? [];
    response.writeHead(type ? 200 : 404, type && { 'content-type': type }).end(body);
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const { port } = server.address();

  const profile = scratchFolder();
  const save = (name, lines) => writeFileSync(join(profile, name), `${lines.join('\n')}\n`);
  save(
    'user.js',
    Object.entries(prefsFor(port)).map((pref) => `user_pref(${JSON.stringify(pref).slice(1, -1)});`),
  );
  const { fingerprint256 } = new X509Certificate(cert);
  save(
    'cert_override.txt',
    urls.map((url) => `${new URL(url).host}:\tOID.2.16.840.1.101.3.4.2.1\t${fingerprint256}\t`),
  );

  const args = ['--headless', '--no-remote', '--profile', profile, `http://127.0.0.1:${port}/`];
  const options = { stdio: 'ignore', env: { PATH: process.env.PATH, HOME: profile }, timeout: 120_000 };
  const browser = spawn(process.env.FIREFOX ?? findProgram('firefox-esr', 'firefox'), args, options);
  const exited = once(browser, 'exit').then(() => [{ error: 'Firefox ended before the page had reported' }]);
  const [{ result, error }] = await Promise.race([once(server, 'report'), exited]);
  browser.kill();
  await exited;
  server.close().closeAllConnections();
  if (error) throw new Error(error);
  return result;
}
