// The demo's service: a configuration with every ODoH role and the console, in a throw-away folder.

import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { codeOf } from '../../base/node/errors.js';
import { Service } from '../../service/service.js';
import type { Cleanups } from '../demo-support.js';
import { createCertificates } from './certificates.js';
import { DEMO_NAME } from './demo-zone.js';

export const POOL_NAME = 'odoh.test';
export const PROBE_NAME = `www.${DEMO_NAME}`;

const MAX_ATTEMPTS = 3;

/** The roles name each other's ports, so those must be known before the service starts. */
async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/**
 * The target has four addresses. Only the relay connects to the first, which shows who the target sees.
 * The other three play the members of a pool.
 */
function configuration(ports: readonly number[], resolver: string): string {
  const [relay, target, ...members] = ports.map((port) => `127.0.0.1:${port}`);
  const memberTable = (address: string, index: number): string =>
    `[[discovery.members]]\naddress = "${address}"\ndatacenter = "${index < 2 ? 'east' : 'west'}"\n`;
  return `# The demo's service. Edit it here or in the console; it is deleted when the demo ends.

[tls]
cert = "cert.pem"
key = "key.pem"

[[keys.profiles]]
name = "default"
rollover = "10m" # quick, so that there is something to see
expiration = "15m"
ttl = "1m"

[[keys.profiles]]
name = "post-quantum"
kem = "MLKEM768-X25519"

[target]
listen = ${JSON.stringify([target, ...members])}
upstreams = ["${resolver}"]
extra_configs = { "/post-quantum-configs" = ["post-quantum"] }

[relay]
listen = "${relay}"
allow = ["${target}", "${members[0]}"]
ca = "ca.pem"

[stub]
listen = 0
relay = "https://${relay}/proxy"
target = "https://${members[0]}/dns-query"
ca = "ca.pem"

[discovery]
listen = 0
node = "demo"
datacenter = "east"
name = "${POOL_NAME}"
ca = "ca.pem"
probe_name = "${PROBE_NAME}"

[[discovery.datacenters]]
name = "east"
description = "The main site"
location = "This machine"

[[discovery.datacenters]]
name = "west"
description = "The second site"
location = "This machine too"

${members.map(memberTable).join('\n')}
[admin]
listen = 0
token_file = "admin.token"

[limits]
drain_timeout = "100ms"
`;
}

export async function startDemoService(
  folder: string,
  resolver: string,
  cleanups: Cleanups,
): Promise<{ service: Service; ca: string }> {
  const { ca, cert, key } = await createCertificates([POOL_NAME, 'localhost', '127.0.0.1']);
  for (const [name, pem] of Object.entries({ ca, cert, key }))
    writeFileSync(join(folder, `${name}.pem`), pem, { mode: 0o600 });
  const path = join(folder, 'odoh.toml');
  for (let attempt = 1; ; attempt++) {
    writeFileSync(path, configuration(await freePorts(5), resolver));
    const service = new Service(path, { logToStdout: false });
    try {
      await service.start();
      cleanups.push(() => service.close());
      return { service, ca };
    } catch (error) {
      await service.close();
      // Another program may have taken one of the ports meanwhile.
      if (codeOf((error as Error).cause) !== 'EADDRINUSE' || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}
