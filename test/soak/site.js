// Two targets on one PostgreSQL, two upstreams, and a node with the relay and discovery.

import { randomBytes, randomInt } from 'node:crypto';
import { dirname, join } from 'node:path';
import { startPostgres } from '../support/postgres.js';
import { SERVICE_NAME, startResolver, startService, TLS_TABLE, writeConfig } from '../support/service.js';

/** Loopback addresses of this run alone, so that the port of a stopped server does not become another program's. */
const network = `127.${randomInt(1, 255)}.${randomInt(1, 255)}`;

export const ROLLOVER = 3000;
export const MAX_REQUESTS = 128;

const ADMIN_TABLE = '[admin]\nlisten = 0\n';

/** Starts a target, and notes the port that it was given, for the next time. */
async function startTarget(node, { upstreams, masterKey }) {
  const toml = `
workers = ${node.workers}
${TLS_TABLE}${ADMIN_TABLE}${node.tables}
[target]
listen = "${node.host}:${node.port}"
upstreams = ${JSON.stringify(upstreams.map(({ address }) => address))}
`;
  node.service = await startService(writeConfig(toml, { 'master.key': masterKey }));
  node.port = node.service.port('target');
  node.origin = `https://${node.name}:${node.port}`;
}

function startRelay([a, b], small) {
  const pinned = [a, b, small].map(({ name, host }) => `"${name}" = "${host}"`).join(', ');
  const allowed = [a, b, small].map(({ name, port }) => `${name}:${port}`);
  return startService(
    writeConfig(`
${TLS_TABLE}${ADMIN_TABLE}
[relay]
listen = 0
ca = "ca.pem"
allow = ${JSON.stringify([...allowed, `${SERVICE_NAME}:${a.port}`])}
addresses = { ${pinned}, "${SERVICE_NAME}" = ["${a.host}", "${b.host}"] }
[discovery]
listen = 0
name = "${SERVICE_NAME}"
probe_interval = "250ms"
members = [{ address = "${a.host}:${a.port}" }, { address = "${b.host}:${b.port}" }]
`),
  );
}

export async function startSite() {
  const postgres = await startPostgres();
  const upstreams = [await startResolver(`${network}.53`), await startResolver(`${network}.54`)];
  const shared = { upstreams, masterKey: `soak ${randomBytes(32).toString('hex')}\n` };
  const node = (label, last, workers, tables) => {
    return { name: `${label}.${SERVICE_NAME}`, host: `${network}.${last}`, port: 0, workers, tables };
  };

  const keys = `[keys]\nstore = "${postgres.url}"
profiles = [{ rollover = "${ROLLOVER}ms", expiration = "${2 * ROLLOVER}ms", ttl = "1s" }]`;
  const [a, b] = [node('a', 1, 1, keys), node('b', 2, 2, keys)];
  // P-521 is the slowest KEM, which lets one process ask for ten times what another can answer.
  const small = node('small', 3, 1, `[keys]\nprofiles = [{ kem = "P-521" }]\n[limits]\nrequests = ${MAX_REQUESTS}`);
  await Promise.all([startTarget(a, shared), startTarget(small, shared)]);
  b.port = a.port;
  await startTarget(b, shared);
  const relay = await startRelay([a, b], small);

  return {
    postgres,
    upstreams,
    nodes: [a, b],
    small,
    relay,
    relayOrigin: `https://${relay.addresses.relay}`,
    addresses: Object.fromEntries([a, b, small].map(({ name, host }) => [name, [host]])),
    store: { store: postgres.url, masterKeyFile: join(dirname(b.service.path), 'master.key') },
    restart: (target) => startTarget(target, shared),
    /** Gives each service's exit status. */
    async close() {
      const exits = await Promise.all([a.service, b.service, small.service, relay].map((service) => service.stop()));
      await postgres.close();
      return exits.map(({ status }) => status);
    },
  };
}
