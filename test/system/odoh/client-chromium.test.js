import assert from 'node:assert/strict';
import { createHash, X509Certificate } from 'node:crypto';
import { after, before, test } from 'node:test';
import { postQuantumSuite } from 'hpkit';
import { encodeConfigs } from 'hpkit/odoh';
import { openPage } from '../../support/chromium.js';
import { startPair } from '../../support/odoh-pair.js';
import { newKey } from '../../support/odoh-world.js';

let open;
let closed;
let untrusted;
let browser;

const spkiHash = ({ cert }) =>
  createHash('sha256')
    .update(new X509Certificate(cert).publicKey.export({ type: 'spki', format: 'der' }))
    .digest('base64');

before(async () => {
  [open, closed, untrusted] = await Promise.all([startPair({ cors: ['*'] }), startPair(), startPair({ cors: ['*'] })]);
  // The browser trusts these two keys, and checks any other certificate as usual.
  const args = [`--ignore-certificate-errors-spki-list=${[open, closed].map(spkiHash)}`];
  browser = await openPage("export { OdohClient } from 'hpkit/odoh';", { args });
});

after(() => Promise.all([browser, open, closed, untrusted].map((each) => each?.close())));

/** Resolves a name in the page, with a new client if there are `options`. Gives the values, or the failure. */
const resolveInPage = (options) =>
  browser.page.evaluate(async (given) => {
    if (given) {
      const pinned = given.configs && { configs: Uint8Array.from(given.configs) };
      globalThis.client?.close();
      globalThis.client = new globalThis.subject.OdohClient({
        relay: given.relay,
        target: given.target,
        timeout: 60_000,
        ...pinned,
      });
    }
    return globalThis.client.resolve('Bücher.example.test').then(
      ({ values }) => values,
      ({ code, hop }) => ({ code, hop }),
    );
  }, options);

const pinnedTo = ({ options, config }) => ({ ...options, configs: [...encodeConfigs([config])] });

test('a page resolves a name, and follows the target to a post-quantum key', async () => {
  assert.deepEqual(await resolveInPage(open.options), ['192.0.2.80']);
  open.useKey(newKey(postQuantumSuite));
  assert.deepEqual(await resolveInPage(), ['192.0.2.80']);
  assert.deepEqual(
    open.seen.filter((event) => event.startsWith('target')),
    ['configs 200', 'odoh 200', 'odoh 401', 'configs 200', 'odoh 200'].map((event) => `target ${event}`),
  );
});

test('a page sends the relay no cookie and no referrer', async () => {
  await browser.page
    .context()
    .addCookies([{ name: 'who', value: 'me', url: open.relay.url, secure: true, sameSite: 'None' }]);
  const posted = browser.page.waitForRequest((request) => request.method() === 'POST');
  await resolveInPage(open.options);
  const headers = await (await posted).allHeaders();
  assert.deepEqual(
    [headers['content-type'], headers.cookie, headers.referer || undefined],
    ['application/oblivious-dns-message', undefined, undefined],
  );
});

test('without CORS, or with a certificate that is not trusted, no query gets through', async () => {
  for (const pair of [closed, untrusted]) {
    assert.deepEqual(await resolveInPage(pinnedTo(pair)), { code: 'UNREACHABLE', hop: 'relay' });
    assert.deepEqual(
      pair.seen.filter((event) => event.includes('odoh')),
      [],
    );
  }
});

test('a page can tell which hop failed', async () => {
  assert.deepEqual(await resolveInPage({ ...pinnedTo(closed), relay: open.options.relay }), {
    code: 'HTTP_STATUS',
    hop: 'relay',
  });
  await open.target.close({ grace: 0 });
  assert.deepEqual(await resolveInPage(pinnedTo(open)), { code: 'UNREACHABLE', hop: 'target' });
});
