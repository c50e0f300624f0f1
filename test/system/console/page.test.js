// Every page and action of the console, in Chromium, against a node with every role and two workers.

import assert from 'node:assert/strict';
import { appendFileSync, chmodSync, readFileSync } from 'node:fs';
import { after, afterEach, test } from 'node:test';
import { ADMIN_TABLE, startNode } from '../../console/support.js';
import { addressOf, startService } from '../../support/service.js';
import { assertAccessible, DESKTOP, launchBrowser, openTab, PHONE } from './browser.js';
import { startSite } from './site.js';

const [site, browser] = await Promise.all([startSite({ workers: 2 }), launchBrowser()]);
after(() => Promise.all([browser.close(), site.close()]));

const { token, path, members, broken } = site;
const origin = `http://${site.service.addresses.admin}`;
const { page, faults } = await openTab(browser, origin, token);
afterEach(async () => {
  // A dialog that a failed test left open would block every later test.
  await page.keyboard.press('Escape');
  assert.deepEqual(faults.splice(0), []);
});

const file = () => readFileSync(path, 'utf8');
const dialog = page.getByRole('dialog');
const card = (name) => page.getByRole('region', { name, exact: true });
const see = (text, within = page) => within.getByText(text).first().waitFor();
const press = (name, within = page) => within.getByRole('button', { name, exact: true }).click();
const fill = (label, text) => dialog.getByLabel(label, { exact: true }).fill(text);
const toggle = (name) => page.getByRole('switch', { name }).click();
const newLines = () => dialog.locator('ins').allTextContents();
const goTo = (name) => page.getByRole('navigation').getByRole('link', { name }).click();

/** The button can be pressed only once the preview is of what the form now says. */
async function confirm(label = 'Save and reload') {
  await press(label, dialog);
  await dialog.waitFor({ state: 'detached' });
}

test('signing in takes the right token, and works by keyboard', async () => {
  await page.goto(origin);
  await page.getByLabel('Token').fill('a-wrong-token');
  await page.keyboard.press('Enter');
  await see('The token is wrong.');
  await assertAccessible(page);
  await page.getByLabel('Token').fill(` ${token} `);
  await page.keyboard.press('Enter');
  await see('the sum of 2 workers');

  await page.reload();
  await see('the sum of 2 workers');
  for (const key of ['Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
  await see('Next rollover');
  assert.equal(await page.title(), 'Keys · ns1 · hpkit');
});

test('Try it sends a DNS query and an Oblivious HTTP request through each hop', async () => {
  const hops = () => card('Hops').locator('li.good > div > strong:first-child').allTextContents();
  await goTo('Try it');
  await page.getByLabel('Name').fill('a..b');
  await press('Send');
  await page.locator('[aria-invalid="true"]').waitFor();
  await page.getByLabel('Name').fill('secret.example.org');
  await press('Send');
  await see(`A ${addressOf('secret.example.org')}`);
  assert.deepEqual(await hops(), ['Discovery', 'Stub', 'Relay', 'Target', 'Upstream']);
  assert.equal(
    await card('Hops')
      .getByText(/^[\d.,]+ m?s$/)
      .count(),
    5,
  );
  await assertAccessible(page);

  await page.getByLabel('Oblivious HTTP').check();
  await press('Send');
  await see('Status 200, with 14 bytes.');
  assert.deepEqual(await hops(), ['Relay', 'Gateway', 'Origin']);
  await page.getByLabel('URL to GET').fill('https://unlisted.example/');
  await press('Send');
  await card('Hops').locator('li.bad').first().waitFor();
  assert.deepEqual(await hops(), []);
  await see('gateway.origins does not list it.');
  const reads = await Promise.all(
    ['status', 'traffic', 'events'].map(async (name) => (await site.api(`/api/${name}`)).text),
  );
  assert.doesNotMatch(site.service.output('stdout') + reads.join(), /secret\.example|unlisted|a private page/);
});

test('the Overview puts what needs attention first, and charts the traffic', async () => {
  await goTo('Overview');
  await see(`Member ${broken} of odoh.example is unhealthy.`, card('Needs attention'));
  assert.equal(await page.getByRole('region').first().getAttribute('aria-label'), 'Needs attention');
  for (const role of ['Target', 'Gateway', 'Relay', 'Stub']) await see('Healthy', card(role));
  await see('Degraded', card('Discovery'));
  for (const [chart, line] of [
    ['Requests', '200'],
    ['Latency', 'p95'],
    ['DNS answers', 'HTTPS'],
    ['Gateway responses', '200'],
  ]) {
    await see(line, card(chart).getByRole('list'));
    await card(chart).locator('canvas').waitFor();
  }
  await page.getByLabel('Role to chart').selectOption('relay');
  await see('200', card('Requests').getByRole('list'));
  await see(site.resolver.address, card('Upstreams'));
  await see('api.example', card('Origins'));
  await see('/api', card('Relay routes'));
  await see('in 30 days', card('Certificate'));
  const series = Object.entries(await site.service.metrics()).filter(([name]) =>
    name.startsWith('hpkit_requests_total{role="relay"'),
  );
  await see(new RegExp(`^${series.reduce((sum, [, count]) => sum + count, 0)} answered$`), card('Relay'));
});

test('a profile is added and edited, with errors beside their fields', async () => {
  await goTo('Keys');
  await press('Add profile');
  await fill('Name', 'pq');
  await dialog.getByLabel('KEM').selectOption('MLKEM768-X25519');
  await fill('Rollover', 'soon');
  await dialog.getByLabel('Rollover').and(page.locator('[aria-invalid="true"]')).waitFor();
  await see('It cannot be "soon".', dialog);
  await assertAccessible(page);
  await fill('Rollover', '');
  await see('[[keys.profiles]]', dialog);
  await see('add it to target.profiles or gateway.profiles', dialog);
  assert.equal(await dialog.getByText('other edits').count(), 0);
  assert.deepEqual(await newLines(), ['', '[[keys.profiles]]', 'name = "pq"', 'kem = "MLKEM768-X25519"']);
  await assertAccessible(page);
  await confirm();
  await see('MLKEM768-X25519', card('pq'));

  await press('Edit pq');
  await fill('TTL', '90s');
  await confirm();
  await see('1m30s', card('pq'));
  assert.ok(file().includes('name = "pq"\nkem = "MLKEM768-X25519"\nttl = "90s"\n'));
});

test('rotating and revoking ask first', async () => {
  const generations = async () =>
    (await site.api('/api/keys')).json.profiles.find(({ name }) => name === 'pq').generations;
  await press('Revoke generation 1 of pq');
  await see('This cannot be undone.', dialog);
  await page.keyboard.press('Escape');
  await dialog.waitFor({ state: 'detached' });
  assert.equal(await page.locator(':focus').getAttribute('aria-label'), 'Revoke generation 1 of pq');
  assert.equal((await generations())[0].state, 'current');

  await press('Rotate pq');
  await confirm('Rotate');
  await see('Generation 2 of pq is current.');
  await press('Revoke generation 1 of pq');
  await confirm('Revoke');
  await see('Revoked', card('pq'));
  const [first, second] = await generations();
  assert.deepEqual([first.state, second.state], ['revoked', 'current']);

  await card('pq').getByRole('button', { name: 'Show the whole key' }).first().click();
  assert.deepEqual(await dialog.locator('.hex').allTextContents(), [second.keyId, second.publicKey]);
  await assertAccessible(page);
  await press('Close', dialog);
});

test('Pools shows verdicts and records, and markup in a description stays text', async () => {
  await goTo('Pools');
  await see('<img src=x> & <b>main</b>', card('Data centres'));
  assert.equal(await page.locator('main img, main b').count(), 0);
  await see(/ns1 \(east\): .*TLS/, page.getByRole('row', { name: broken }));
  await see(`port=${members[0].split(':')[1]}`, card('odoh.example'));
});

test('a member is added, edited, disabled, enabled and removed, and the file ends as it began', async () => {
  const before = file();
  const row = page.getByRole('row', { name: members[1] });
  await press('Add member to odoh.example');
  await fill('Address', members[1]);
  await confirm();
  await see(/^Healthy$/, row);

  await press(`Edit ${members[1]}`);
  assert.equal(await dialog.getByLabel('Address').inputValue(), members[1]);
  await fill('Weight', '7');
  await confirm();
  await row.getByRole('cell', { name: '7', exact: true }).waitFor();

  await toggle(members[1]);
  await see('enabled = false', dialog);
  await confirm('Disable');
  await see('In the file', row);
  await toggle(members[1]);
  await confirm('Enable');
  await see('In the answers', row);
  await press(`Remove ${members[1]}`);
  await confirm('Remove');
  await row.waitFor({ state: 'detached' });
  assert.equal(file(), before);
});

test('so are a data centre and a pool', async () => {
  const before = file();
  for (const [noun, name, field, text] of [
    ['data centre', 'north <i>', 'Location', 'Oslo'],
    ['pool', 'second.odoh.example', 'Static records', 'note TXT "hello"'],
  ]) {
    await press(`Add ${noun}`);
    await fill('Name', name);
    await confirm();
    await press(`Edit ${name}`);
    await fill(field, text);
    await confirm();
    await see(/Oslo|hello/, noun === 'pool' ? card(name) : page.getByRole('row', { name }));
    for (const [action, checked] of [
      ['Disable', false],
      ['Enable', true],
    ]) {
      await toggle(name);
      await confirm(action);
      await page.getByRole('switch', { name, checked }).waitFor();
    }
    await press(`Remove ${name}`);
    await confirm('Remove');
    await page.getByRole('switch', { name }).waitFor({ state: 'detached' });
  }
  assert.equal(file(), before);
});

test('a form has the focus as soon as it is shown, so it cannot take it from someone who is already typing', async () => {
  await page.evaluate(() => {
    globalThis.focusedAtFirst = new Promise((resolve) => {
      new MutationObserver(() => {
        const first = document.querySelector('dialog input');
        if (first) resolve(document.activeElement === first);
      }).observe(document.body, { childList: true, subtree: true });
    });
  });
  await press('Edit east');
  assert.equal(await page.evaluate(() => globalThis.focusedAtFirst), true);
  await press('Cancel', dialog);
});

test('an edit by hand is not overwritten, and a read-only file gives the lines to paste', async () => {
  await press('Edit east');
  await fill('Location', 'Berlin');
  await see('location = "Berlin"', dialog);
  appendFileSync(path, '# By hand.\n');
  await press('Save and reload', dialog);
  await see('has changed meanwhile', dialog);
  assert.doesNotMatch(file(), /Berlin/);
  await press('Read the file again', dialog);
  await confirm();
  assert.match(file(), /"Berlin".*# By hand\.\n$/s);

  chmodSync(path, 0o400);
  await toggle(broken);
  await see('Paste these lines', dialog);
  assert.deepEqual(await newLines(), ['enabled = false']);
  assert.equal(await dialog.getByRole('button', { name: 'Disable' }).count(), 0);
  await press('Close', dialog);
});

test('Events has every change and the lines of the workers, and filters by level', async () => {
  await goTo('Events');
  await see('action revoke');
  assert.equal(await page.getByText('admin.changed').count(), site.service.events('admin.changed').length);
  await page.getByLabel('Warnings and errors').check();
  await page.getByText('admin.changed').first().waitFor({ state: 'detached' });
  await see('member.down');
  await page.getByLabel('Errors', { exact: true }).check();
  await see('No events');
});

test('each page is accessible, light on a desktop and dark on a phone', async () => {
  const pages = {
    Overview: 'Valid until',
    Keys: 'Next rollover',
    Pools: 'Prober pools',
    Events: 'service.ready',
    'Try it': 'Nothing sent',
  };
  for (const [viewport, theme] of [
    [PHONE, 'dark'],
    [DESKTOP, 'light'],
  ]) {
    await page.setViewportSize(viewport);
    await press(`Use the ${theme} theme`);
    assert.equal(await page.evaluate(() => getComputedStyle(document.documentElement).colorScheme), theme);
    for (const [name, text] of Object.entries(pages)) {
      await goTo(name);
      await page.getByText(text).first().waitFor({ state: 'attached' });
      await assertAccessible(page);
    }
  }
});

test('a page of another origin cannot use the API, and a rebound name gets no page', async () => {
  const other = await browser.newPage();
  const port = site.service.port('admin');
  assert.equal((await other.goto(`http://other.test:${port}/`)).status(), 403);
  await other.goto(`http://${broken}/`);
  const read = (options) =>
    fetch(options.url, options).then(
      () => 'read',
      ({ name }) => name,
    );
  assert.equal(
    await other.evaluate(read, { url: `${origin}/api/status`, headers: { authorization: `Bearer ${token}` } }),
    'TypeError',
  );
  await other.close();
});

test('the page says when it is disconnected, keeps what it knew, and comes back', async () => {
  await goTo('Keys');
  await see('Next rollover');
  await site.service.stop();
  await see('Disconnected', page.getByRole('alert'));
  await see('Next rollover');
  await assertAccessible(page);
  site.service = await startService(path);
  await page.getByRole('alert').waitFor({ state: 'detached' });

  await press('Sign out');
  await page.getByLabel('Token').waitFor();
  assert.equal(await page.evaluate(() => sessionStorage.length), 0);
});

test("a link's token leaves the address bar, and a bare node has loading and empty states", async (t) => {
  const node = await startNode(t, `[relay]\nlisten = 0\ntls = false\nallow = ["${members[0]}"]\n${ADMIN_TABLE}`);
  const bare = `http://127.0.0.1:${node.port}`;
  const tab = await openTab(browser, bare, node.token);
  t.after(() => tab.page.close());
  let release;
  const held = new Promise((resolve) => (release = resolve));
  await tab.page.route('**/api/status', (route) => held.then(() => route.continue()));
  await tab.page.goto(`${bare}/#token=${node.token}`);
  await tab.page.getByRole('status', { name: 'Loading' }).waitFor();
  assert.equal(tab.page.url(), `${bare}/#/`);
  release();
  await see('Nothing needs attention.', tab.page);
  await see('No traffic', tab.page);
  for (const [name, text] of [
    ['Keys', 'holds no keys'],
    ['Pools', 'does not run discovery'],
  ]) {
    await tab.page.getByRole('link', { name }).click();
    await see(text, tab.page);
  }
  await assertAccessible(tab.page);
  assert.deepEqual(tab.faults, []);
});

test('with other name servers, the lines stay on show after saving, to be copied', async (t) => {
  // The pool is not probed, so nothing is ever sent to its address.
  const pool = 'name = "odoh.example"\nprobe = false\nmembers = [{ address = "192.0.2.1" }]';
  const node = await startNode(
    t,
    `[discovery]\nlisten = 0\n${pool}\nnameservers = ["a.example", "b.example"]\n${ADMIN_TABLE}`,
  );
  const url = `http://127.0.0.1:${node.port}`;
  const { page: tab } = await openTab(browser, url, node.token, { permissions: ['clipboard-read', 'clipboard-write'] });
  t.after(() => tab.close());
  await tab.goto(`${url}/#token=${node.token}`);
  await tab.getByRole('link', { name: 'Pools' }).click();
  await tab.getByRole('switch', { name: '192.0.2.1:443' }).click();
  await press('Disable', tab);
  await see('Member 192.0.2.1:443 disabled.', tab.getByRole('dialog'));
  await see('Copy this change to the other nodes', tab);
  await press('Copy the new lines', tab);
  await tab.getByRole('button', { name: 'Copied' }).waitFor();
  assert.equal(
    await tab.evaluate(() => navigator.clipboard.readText()),
    'members = [{ address = "192.0.2.1", enabled = false }]\n',
  );
});
