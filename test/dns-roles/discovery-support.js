import { after } from 'node:test';
import { defaultOdohSuite, OdohTarget } from 'hpkit/odoh';
import { listenDiscovery, listenHttps } from 'hpkit/odoh/node';
import { RCODE, readQuery } from '../../dist/dns/message.js';
import { errorResponse } from '../../dist/dns/responses.js';
import { exchangeDns } from '../../dist/net/dns/exchange.js';
import { queryFor } from '../support/dns.js';
import { certificates, SERVICE_NAME } from '../support/service.js';

const { ca, cert, key } = certificates;
const running = [];

after(() => Promise.all(running.map((server) => server.close({ grace: 0 }))));

/** One key in the shape of a keyring. */
export function keysOf(suite = defaultOdohSuite, ttl = 300_000) {
  const privateKey = suite.kem.generateKey();
  return { current: [{ suite, publicKey: privateKey.publicKey, ttl }], accepted: [{ suite, privateKey }] };
}

/** A target that answers every query with its `rcode`. */
export async function startMember(keys) {
  const member = { rcode: RCODE.NOERROR, queries: 0 };
  const resolve = (bytes) => {
    member.queries++;
    return errorResponse(readQuery(bytes), member.rcode);
  };
  const listener = await listenHttps(new OdohTarget({ keys, resolve }), { cert, key });
  running.push(listener);
  return Object.assign(member, { port: listener.address.port, address: `127.0.0.1:${listener.address.port}` });
}

export async function startDiscovery(options) {
  const events = [];
  const settings = { name: SERVICE_NAME, ca, probeInterval: 30, probeTimeout: 20_000 };
  const discovery = await listenDiscovery({ ...settings, onEvent: (event) => events.push(event), ...options });
  running.push(discovery);
  const ask = (name, type) => exchangeDns(discovery.address, queryFor(name, type), { timeout: 20_000 });
  return { discovery, events, ask, settings };
}
