// A node with every role, on loopback servers of its own.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { apiClient, tokenOf } from '../../console/support.js';
import { freePort } from '../../support/ports.js';
import { startResolver, startService, TLS_TABLE, writeConfig } from '../../support/service.js';

/** `members` are three addresses of the target, and `broken` is a server that speaks no TLS. */
export async function startSite({ workers = 1, admin = '' } = {}) {
  const resolver = await startResolver();
  const origin = createServer(({ headers }, response) =>
    response.writeHead(headers.host === 'api.example' ? 200 : 503).end('a private page'),
  ).listen(0, '127.0.0.1');
  await once(origin, 'listening');
  const broken = `127.0.0.1:${origin.address().port}`;
  const addresses = new Set();
  while (addresses.size < 6) addresses.add(`127.0.0.1:${await freePort()}`);
  const [relay, gateway, adminAddress, ...members] = addresses;

  const path = writeConfig(`workers = ${workers}
${TLS_TABLE}
[[keys.profiles]]
name = "default"

[[keys.profiles]]
name = "ohttp"

[target]
listen = ${JSON.stringify(members)}
upstreams = ["${resolver.address}"]
profiles = ["default"]

[gateway]
listen = "${gateway}"
profiles = ["ohttp"]
origins = { "api.example" = "http://${broken}" }
replay = true

[relay]
listen = "${relay}"
allow = ["${members[0]}"]
gateways = { "/api" = "https://${gateway}/.well-known/ohttp-gateway" }
ca = "ca.pem"

[stub]
listen = 0
relay = "https://${relay}/proxy"
target = "https://${members[0]}/dns-query"
ca = "ca.pem"

[discovery]
listen = 0
node = "ns1"
datacenter = "east"
name = "odoh.example"
ca = "ca.pem"
probe_interval = "1s"
probe_timeout = "20s"

[[discovery.datacenters]]
name = "east"
description = "<img src=x> & <b>main</b>"
location = "Frankfurt"
contact = "noc@odoh.example"

[[discovery.members]] # the first
address = "${members[0]}"
datacenter = "east"

[[discovery.members]]
address = "${broken}"
datacenter = "west"

[admin]
listen = "${adminAddress}"
token_file = "admin.token"
${admin}`);
  const service = await startService(path);
  const token = tokenOf(path);
  const site = { service, path, token, members, broken, resolver, api: apiClient(service.port('admin'), token) };
  site.close = async () => {
    await site.service.stop();
    resolver.close();
    origin.close().closeAllConnections();
  };
  return site;
}
