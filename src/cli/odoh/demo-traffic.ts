// A few queries a second to the demo's own roles, so that the console's charts have something to show.

import { type DnsQuery, readQuery } from '../../dns/message.js';
import { buildQuery } from '../../dns/records.js';
import { exchangeDns } from '../../net/dns/exchange.js';
import type { Endpoint } from '../../net/endpoint.js';
import type { OdohClient } from '../../odoh/client.js';
import { POOL_NAME } from './demo-service.js';
import { DEMO_NAME } from './demo-zone.js';

const PERIOD = 100;
const TIMEOUT = 5000;

const pick = <Item>(...items: Item[]): Item => items[Math.floor(Math.random() * items.length)] as Item;

/** Gives the function that stops it. */
export function startTraffic(client: OdohClient, stub: Endpoint, discovery: Endpoint): () => void {
  const stopping = new AbortController();
  const { signal } = stopping;
  const ask = (server: Endpoint, name: string, type: string) =>
    exchangeDns(server, readQuery(buildQuery(name, type)) as DnsQuery, { timeout: TIMEOUT, signal });
  let isBusy = false;

  const timer = setInterval(async () => {
    // The rate rises and falls over a minute or so, as real traffic does over a day.
    if (isBusy || Math.random() > 0.75 + 0.25 * Math.sin(performance.now() / 12_000)) return;
    isBusy = true;
    // The user may have disabled or revoked something, and the console is where that shows.
    await Promise.allSettled([
      client.resolve(DEMO_NAME, pick('A', 'AAAA', 'MX'), { signal }),
      ask(stub, pick(DEMO_NAME, DEMO_NAME, `mail.${DEMO_NAME}`, `n${Date.now()}.${DEMO_NAME}`), 'A'),
      ask(discovery, POOL_NAME, pick('A', 'A', 'A', 'HTTPS', 'HTTPS', 'AAAA')),
    ]);
    isBusy = false;
  }, PERIOD);

  return () => {
    clearInterval(timer);
    stopping.abort();
  };
}
