import { after } from 'node:test';
import { createClient } from 'hpkit/odoh/node';
import { certificates, startService, TLS_TABLE, writeConfig } from '../support/service.js';

const cleanups = [];

after(() => Promise.all(cleanups.map((cleanup) => cleanup())));

export const targetConfig = (upstream, tables = '', top = '') => `${top}
${TLS_TABLE}
[keys]
[target]
listen = 0
upstreams = ["${upstream.address}"]
timeout = "1m"
[admin]
listen = 0
${tables}`;

/** Starts a service that is killed after the file's tests, if it is still there. */
export async function serve(toml, files, folder) {
  const service = await startService(writeConfig(toml, files, folder));
  cleanups.push(() => service.stop('SIGKILL'));
  return service;
}

/** A client on a connection of its own: straight to the service's target, unless `options` name a relay. */
export function clientOf(service, options = { direct: true }) {
  const target = `https://${service.addresses.target}`;
  const client = createClient({ target, ca: certificates.ca, timeout: 30_000, ...options });
  cleanups.push(() => client.close());
  return client;
}

export const statusOf = async (service, path) => (await service.admin(path)).status;
