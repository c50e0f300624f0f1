import assert from 'node:assert/strict';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { findProgram } from '../../support/programs.js';

export const DESKTOP = { width: 1280, height: 800 };
export const PHONE = { width: 360, height: 740 };

export const launchBrowser = () =>
  chromium.launch({
    executablePath: process.env.CHROMIUM ?? findProgram('chromium', 'chromium-browser', 'google-chrome'),
    // No name resolves but this one, so the browser reaches nothing beyond loopback.
    args: ['--host-resolver-rules=MAP other.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });

/** `faults` gathers uncaught errors, breaches of the content security policy, and requests that must not be made. */
export async function openTab(browser, origin, token, options) {
  const page = await browser.newPage({ viewport: DESKTOP, reducedMotion: 'reduce', ...options });
  page.setDefaultTimeout(60_000);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on(
    'console',
    (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && faults.push(message.text()),
  );
  page.on('request', (request) => {
    const [url] = request.url().split('#');
    if (!url.startsWith(`${origin}/`) || url.includes(token)) faults.push(`a request for ${url}`);
  });
  return { page, faults };
}

/** All of axe's rules, and no sideways scrolling. */
export async function assertAccessible(page) {
  if (!(await page.evaluate(() => 'axe' in globalThis))) await page.evaluate(axe.source);
  // With `preload`, axe would fetch the style sheet itself.
  const { violations, passes } = await page.evaluate(() => globalThis.axe.run({ preload: false }));
  assert.ok(passes.length > 10);
  assert.deepEqual(
    violations.flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html}: ${failureSummary}`)),
    [],
  );
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth), 0);
}
