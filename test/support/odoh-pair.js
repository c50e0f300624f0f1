import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { OdohRelay, OdohTarget } from 'hpkit/odoh';
import { HttpsClient, listenHttps } from 'hpkit/odoh/node';
import { createCertificates } from '../../dist/cli/odoh/certificates.js';
import { answerFromDemoZone } from '../../dist/cli/odoh/demo-zone.js';
import { newKey } from './odoh-world.js';
import { scratchFolder } from './scratch.js';

/**
 * A real target and relay on loopback, by default over the demo's records. Their certificate is also good for
 * relay.test and target.test. `useKey` replaces the one key that the target has; `seen` collects their events.
 */
export async function startPair({ resolve = answerFromDemoZone, key: firstKey = newKey(), cors } = {}) {
  const { ca, cert, key } = await createCertificates(['127.0.0.1', 'relay.test', 'target.test']);
  const caFile = join(scratchFolder(), 'ca.pem');
  writeFileSync(caFile, ca);
  const seen = [];
  const onEvent = ({ role, kind, status }) => seen.push(`${role} ${kind} ${status}`);

  const keys = {};
  const useKey = ({ config: { suite, publicKey }, privateKey }) =>
    Object.assign(keys, { current: [{ suite, publicKey, ttl: 300_000 }], accepted: [{ suite, privateKey }] });
  const target = await listenHttps(new OdohTarget({ keys: useKey(firstKey), resolve, cors, onEvent }), { cert, key });
  const transport = new HttpsClient({ ca, addresses: { 'target.test': ['127.0.0.1'] } });
  const allow = ['127.0.0.1', 'target.test'].map((host) => `${host}:${target.address.port}`);
  const relay = await listenHttps(new OdohRelay({ allow, transport, cors, onEvent, timeout: 60_000 }), { cert, key });

  return {
    options: { relay: `${relay.url}/proxy`, target: `${target.url}/dns-query`, ca, timeout: 60_000 },
    config: firstKey.config,
    caFile,
    cert,
    relay,
    target,
    seen,
    useKey,
    async close() {
      transport.close();
      await Promise.all([relay, target].map((listener) => listener.close({ grace: 0 })));
    },
  };
}
