import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { classicSuite } from 'hpkit';
import { openKeyring } from 'hpkit/keyring';
import { scratchFolder } from '../support/scratch.js';

/** Nothing falls due during a test, but a TTL this close to the overlap makes nodes poll every 25 ms. */
export const brisk = { name: 'main', suite: classicSuite, rollover: '24h', expiration: '36h', ttl: '11h59m59s900ms' };

export const posixOnly = { skip: process.platform === 'win32' && 'Windows has no modes, and links need a privilege' };

export const fileLocation = (folder = scratchFolder()) => ({
  store: join(folder, 'keys.json'),
  masterKeyFile: join(folder, 'master.key'),
});

/** A keyring that is closed when the test ends. Its `events` are kept. */
export async function open(t, location, profiles = [brisk]) {
  const events = [];
  const keyring = await openKeyring({ ...location, profiles, onEvent: (event) => events.push(event) });
  t.after(() => keyring.close());
  return Object.assign(keyring, { events: (type) => events.filter((event) => event.type === type) });
}

/** Makes a store, and leaves nothing running. */
export async function initialize(location, profiles = [brisk]) {
  await (await openKeyring({ ...location, profiles })).close();
  return location;
}

/** Every file's name and content, to show that nothing has changed. */
export const contentsOf = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'latin1')]));

export const sample = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url), 'utf8');
