// The program behind `startRole`: a target if its settings have an upstream, and otherwise a relay.

import { createInterface } from 'node:readline';
import { findKem, Suite } from 'hpkit';
import { defaultOdohSuite, OdohRelay, OdohTarget } from 'hpkit/odoh';
import { HttpsClient, listenHttps, Upstreams } from 'hpkit/odoh/node';
import { newKey } from './odoh-world.js';

const { upstream, kem = 'X25519', allow, ca, ...listenerOptions } = JSON.parse(process.argv[2]);
const service = upstream
  ? new OdohTarget({
      keys: [newKey(new Suite(findKem(kem), defaultOdohSuite.kdf, defaultOdohSuite.aead))],
      resolve: new Upstreams({ servers: [upstream] }).resolve,
    })
  : new OdohRelay({ allow, transport: new HttpsClient({ ca }) });
const listener = await listenHttps(service, listenerOptions);

console.log(JSON.stringify(listener.address));
for await (const _ of createInterface(process.stdin)) {
  const { user, system } = process.cpuUsage();
  globalThis.gc?.();
  console.log(JSON.stringify({ cpu: (user + system) / 1e6, requests: listener.requests, ...process.memoryUsage() }));
}
await listener.close();
