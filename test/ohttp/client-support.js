import { encodeKeyConfigs, OhttpClient, OhttpGateway, OhttpRelay } from 'hpkit/ohttp';
import { GATEWAY, mockNetwork, newKey, RELAY } from './support.js';

const describe = async (request) => ({
  method: request.method,
  url: request.url,
  headers: Object.fromEntries(request.headers),
  body: await request.text(),
});

/**
 * A client, a relay and a gateway that talk through a mocked `fetch`. `seen` has the requests that the default handler
 * got, and `sent` those on the network. A test may replace a member of `servers`, or call `rotate`.
 */
export function world(t, { handle, gateway: gatewayOptions, ...options } = {}) {
  const seen = [];
  const record = async (request) => seen.push(await describe(request)) && new Response('ok');
  const relay = new OhttpRelay({ gateways: { '/api': GATEWAY } });
  const servers = { 'relay.test': relay.fetch };
  const rotate = (keys = [newKey()]) => {
    servers['gateway.test'] = new OhttpGateway({ keys, handle: handle ?? record, ...gatewayOptions }).fetch;
    return keys;
  };
  const [key] = rotate();
  const sent = mockNetwork(t, servers);
  const source = options.fetchesKeys ? { gateway: 'https://gateway.test' } : { keys: encodeKeyConfigs([key.config]) };
  const { fetchesKeys: _, ...clientOptions } = options;
  const client = new OhttpClient({ relay: RELAY, ...source, ...clientOptions });
  t.after(() => client.close());
  const posts = () => sent.filter(({ url }) => url === RELAY);
  return { client, relay, key, servers, rotate, seen, sent, posts, record };
}
