import { once } from 'node:events';
import { createServer } from 'node:http';
import { chromium } from 'playwright-core';
import { bundle } from './bundle.js';
import { findProgram } from './programs.js';

/**
 * Opens a page on a loopback server of its own, with the exports of the bundled `source` as `globalThis.subject`.
 * With `secure: false` the page is no secure context, and so has no `crypto.subtle`. `args` go to Chromium.
 */
export async function openPage(source, { secure = true, args = [], bundled = bundle(source) } = {}) {
  const server = createServer((request, response) => {
    const isScript = request.url === '/subject.js';
    response.setHeader('content-type', isScript ? 'text/javascript' : 'text/html');
    response.end(isScript ? bundled : '<!doctype html><title>hpkit</title>');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');

  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? findProgram('chromium', 'chromium-browser', 'google-chrome'),
    // No name but these resolves, so the browser reaches nothing beyond loopback.
    args: [
      '--host-resolver-rules=MAP insecure.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
      '--disable-quic',
      ...args,
    ],
  });
  const page = await browser.newPage();
  const origin = `http://${secure ? '127.0.0.1' : 'insecure.test'}:${server.address().port}`;
  const load = async () => {
    await page.goto(origin);
    await page.evaluate(async () => {
      globalThis.subject = await import('/subject.js');
    });
  };
  await load();
  return { page, origin, reload: load, close: () => browser.close().finally(() => server.close()) };
}
