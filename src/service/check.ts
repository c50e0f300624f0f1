// Checks a configuration, the files that it names and its stores, without opening a port or changing anything.

import { checkKeyring, KeyringError } from '../keyring/index.js';
import { openEnvironment } from '../keyring/location.js';
import type { Config } from './config/common.js';
import { readConfig, sectionsIn, warningsFor } from './config/index.js';
import type { KeysConfig } from './config/keys.js';

/** A node that cannot write the store still starts and follows the others, but it can never roll a key over itself. */
async function warnIfReadOnly(keys: KeysConfig): Promise<string[]> {
  const { store } = await openEnvironment(keys);
  try {
    await store.checkCreatable();
    return [];
  } catch {
    return [`keys.store: this account may not write ${store.name}, so this node cannot roll the keys over`];
  } finally {
    await store.close();
  }
}

async function verifyKeys(keys: KeysConfig): Promise<string[]> {
  try {
    await checkKeyring(keys);
    return await warnIfReadOnly(keys);
  } catch (error) {
    // An outage says nothing against the file, and must not hold up the reload of a certificate.
    if (error instanceof KeyringError && error.isOutage)
      return [`keys.store: it could not be checked: ${error.message}`];
    throw error;
  }
}

export async function verifyConfig(path: string, text?: string): Promise<{ config: Config; warnings: string[] }> {
  const config = readConfig(path, text);
  const warnings = config.keys ? await verifyKeys(config.keys) : [];
  for (const { section, table } of sectionsIn(config)) warnings.push(...((await section.verify?.(table)) ?? []));
  return { config, warnings: [...warnings, ...warningsFor(config)] };
}
