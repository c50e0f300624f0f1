// The ODoH client, against a relay and a target that are one function.

import { defaultOdohSuite, encodeConfigs, OdohClient, OdohConfig, OdohError, openQuery } from 'hpkit/odoh';
import { equal, failure, fromHex } from './expect.js';

export const SERVERS = { relay: 'https://relay.test/proxy', target: 'https://target.test/dns-query' };

const CONFIGS_URL = 'https://target.test/.well-known/odohconfigs';
const RELAY_URL = 'https://relay.test/proxy?targethost=target.test&targetpath=%2Fdns-query';

/** The response to a DNS query: its question, and a TXT record that holds "é". */
export function answer(query) {
  const questionEnd = query.indexOf(0, 12) + 5;
  const header = [...query.subarray(0, 2), ...fromHex('81800001000100000000')];
  return Uint8Array.from([...header, ...query.subarray(12, questionEnd), ...fromHex('c00c001000010000003c000302c3a9')]);
}

export function newOdohKey() {
  const privateKey = defaultOdohSuite.kem.generateKey();
  return { config: new OdohConfig(defaultOdohSuite, privateKey.publicKey), privateKey };
}

/** Makes a function from a URL and a body to `{ status, type, body }`. */
export function odohServers() {
  const key = newOdohKey();
  return (url, body) => {
    if (url === CONFIGS_URL) return { status: 200, body: encodeConfigs([key.config]) };
    equal(url, RELAY_URL, 'the URL');
    const opened = openQuery(key, body);
    return {
      status: 200,
      type: 'application/oblivious-dns-message',
      body: opened.sealResponse(answer(opened.dnsMessage)),
    };
  };
}

/** A transport for a function such as `odohServers` makes. */
export const transportTo = (serve) => ({
  async send(request) {
    const { status, type, body } = await serve(request.url.href, request.body);
    return { status, body, header: (name) => (name === 'content-type' ? type : undefined) };
  },
});

/** Uses the client up, and closes it. */
export async function checkOdohClient(client) {
  const { rcode, values } = await client.resolve('example.test', 'TXT');
  equal([rcode, values], ['NOERROR', [['é']]], 'ODoH');
  const controller = new AbortController();
  const pending = client.resolve('example.test', 'TXT', { signal: controller.signal });
  controller.abort();
  await failure(() => pending, OdohError, 'ABORTED', 'an aborted query');
  client.close();
}

export const checkOdoh = () => checkOdohClient(new OdohClient({ ...SERVERS, transport: transportTo(odohServers()) }));
