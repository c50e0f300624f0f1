// Queries through the relay at a steady rate, each for a new name and each answer checked.

import { createClient, HttpsClient } from 'hpkit/odoh/node';
import { addressOf, certificates, SERVICE_NAME } from '../support/service.js';

export const RATE = 100;

const { ca } = certificates;

export function startSteadyLoad(site) {
  const https = new HttpsClient({ ca, addresses: site.addresses });

  async function configsOf({ origin }) {
    const url = new URL('/.well-known/odohconfigs', origin);
    const response = await https.send({ url, method: 'GET', headers: {}, maxLength: 65_537, timeout: 2000 });
    return { configs: response.body, maxAge: Number(/max-age=(\d+)/.exec(response.header('cache-control'))[1]) };
  }

  // The strictest client: it asks one node with the configs of the other, and never retries a refused key.
  const clientOf = (origin, other, own) =>
    createClient({
      target: origin,
      relay: site.relayOrigin,
      ca,
      refetch: false,
      fetchConfigs: () => configsOf(other).catch(() => configsOf(own)),
    });
  const [a, b] = site.nodes;
  const routes = Object.entries({
    a: clientOf(a.origin, b, a),
    b: clientOf(b.origin, a, b),
    either: clientOf(`https://${SERVICE_NAME}:${a.port}`, b, a),
  });

  /** Every query that has ended: its route, when it was sent, how long it took, and its outcome. */
  const results = [];
  const pending = new Set();
  const started = performance.now();
  let sent = 0;

  async function ask(number) {
    const [route, client] = routes[number % routes.length];
    const name = `q${number}.soak.example`;
    const at = performance.now();
    const outcome = await client.resolve(name, 'A').then(
      ({ rcode, answers }) => {
        if (rcode === 'SERVFAIL') return rcode;
        return answers.length === 1 && answers[0].data === addressOf(name) ? 'right' : 'wrong';
      },
      ({ code, status }) => {
        if (code === 'BAD_RESPONSE' || code === 'INVALID_MESSAGE') return 'wrong';
        return code === 'HTTP_STATUS' ? `status ${status}` : code;
      },
    );
    results.push({ route, at, took: performance.now() - at, outcome });
  }

  const timer = setInterval(() => {
    while (sent < ((performance.now() - started) * RATE) / 1000) {
      const query = ask(sent++).finally(() => pending.delete(query));
      pending.add(query);
    }
  }, 5);

  return {
    results,
    /** The queries sent since `time`, once all those under way have ended. */
    async since(time) {
      const now = performance.now();
      await Promise.all(pending);
      return results.filter(({ at }) => at >= time && at <= now);
    },
    async stop() {
      clearInterval(timer);
      await Promise.all(pending);
      for (const [, client] of routes) client.close();
      https.close();
    },
  };
}
