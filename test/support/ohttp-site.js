// An origin, and `hpkit serve` as a gateway and as a relay in front of it, all on loopback.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { createClient } from 'hpkit/ohttp/node';
import { certificates, startService, TLS_TABLE, writeConfig } from './service.js';

const COMMON = `${TLS_TABLE}[admin]\nlisten = 0\n`;

export async function startOrigin(onRequest, create = createServer) {
  const server = create(onRequest);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  return { server, port, url: `http://127.0.0.1:${port}`, close: () => server.close().closeAllConnections() };
}

/** `top` goes before the first table, and `more` into [gateway], perhaps followed by other tables. */
export const gatewayConfig = (origins, { top = '', keys = '', more = '' } = {}) => `${top}
${COMMON}[keys]\n${keys}
[gateway]
listen = 0
origins = { ${Object.entries(origins).map(([host, url]) => `"${host}" = "${url}"`)} }
${more}
`;

export async function startGateway(toml, files) {
  const service = await startService(writeConfig(toml, files));
  return Object.assign(service, { url: `https://${service.addresses.gateway}/.well-known/ohttp-gateway` });
}

/** `gateways` has each gateway's URL by its path. */
export async function startRelay(gateways, more = '') {
  const routes = Object.entries(gateways).map(([path, url]) => `"${path}" = "${url}"`);
  const service = await startService(
    writeConfig(`${COMMON}[relay]\nlisten = 0\nca = "ca.pem"\ngateways = { ${routes} }\n${more}`),
  );
  return Object.assign(service, { url: `https://${service.addresses.relay}` });
}

/** `https://api.test` leads to `onRequest`. */
export async function startSite(onRequest, { relay: relaySettings, ...settings } = {}) {
  const origin = await startOrigin(onRequest);
  const gateway = await startGateway(gatewayConfig({ 'api.test': origin.url }, settings));
  const relay = await startRelay({ '/api': gateway.url }, relaySettings);
  const options = { relay: `${relay.url}/api`, gateway: gateway.url, ca: certificates.ca };
  const client = createClient(options);
  async function close() {
    client.close();
    origin.close();
    await Promise.all([relay.stop(), gateway.stop()]);
  }
  return { origin, gateway, relay, options, client, close };
}
