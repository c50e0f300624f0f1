// `hpkit odoh serve --check`.

import { checkKeyring, KeyringError } from '../../keyring/index.js';
import { isDatabaseUrl, openEnvironment } from '../../keyring/location.js';
import { formatEndpoint } from '../../server/endpoint.js';
import { print, table, tell } from '../terminal.js';
import { LISTENERS, readConfig, warningsFor } from './config.js';
import type { KeysConfig } from './config-keys.js';

async function checkStore(keys: KeysConfig): Promise<void> {
  // This connects to nothing. It fails for a missing driver, which is no outage and will not pass by itself.
  await (await openEnvironment(keys)).store.close();
  try {
    await checkKeyring(keys);
  } catch (error) {
    // That says nothing against the file, and must not hold up the reload of a certificate.
    const isDown = error instanceof KeyringError && error.code === 'STORE_UNAVAILABLE' && isDatabaseUrl(keys.store);
    if (!isDown) throw error;
    tell('warning', `keys.store: it could not be checked: ${error.message}`);
  }
}

export async function check(path: string): Promise<void> {
  const config = readConfig(path);
  if (config.keys) await checkStore(config.keys);
  for (const warning of warningsFor(config)) tell('warning', warning);
  const rows = LISTENERS.flatMap((role) => (config[role] ? [['', role, formatEndpoint(config[role].listen)]] : []));
  print(`${path} is valid`, ...table(rows));
}
