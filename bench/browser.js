// The asynchronous calls in Chromium, beside the npm packages.

import { openPage } from '../test/support/chromium.js';
import { contextRow, HEAD, singleShotRows } from './support/against-peers.js';

const rows = [
  ...singleShotRows('X25519'),
  ...singleShotRows('P-256'),
  ...singleShotRows('X25519', 'AES-128-GCM', 2 ** 20),
  contextRow('AES-128-GCM', 2 ** 20),
];

const { page, close } = await openPage("export { compare } from './bench/support/against-peers.js'");
try {
  console.log(`Chromium ${page.context().browser().version()}\n${HEAD}`);
  for (const row of rows) console.log(await page.evaluate((row) => subject.compare(row, { asynchronous: true }), row));
} finally {
  await close();
}
