// Oblivious HTTP as an API's users treat it, with the default limits: they download, upload, cancel and wait.

import { DEFAULT_MEMORY } from '../../dist/http/memory.js';
import { growthOf, LONG, MIB, outcomeOf, settled, tally, times } from '../support/ohttp-load.js';
import { startSite } from '../support/ohttp-site.js';
import { until } from '../support/until.js';
import { figure, heading, promise, seconds } from './report.js';

const API = 'https://api.test';

export async function runOhttpUse({ transfers, cancels }) {
  const held = [];
  const site = await startSite((request, response) => {
    if (request.url === '/download') response.end(LONG);
    else if (request.url === '/stall') response.write(LONG) || held.push(response);
    else if (request.url === '/bystander') response.write('first') && held.push(response);
    else if (request.url === '/events') response.write('first');
    else request.resume().on('end', () => response.end('ok'));
  });
  const { gateway, relay, client } = site;
  const fetch = (path, init) => outcomeOf(client.fetch(API + path, init));
  const metric = async (service, name) => (await service.metrics())[name];
  await fetch('/');
  const growths = Object.entries({ gateway, relay }).map(([role, service]) => [role, growthOf(service)]);

  async function allArrive(what, send, expected, meanwhile) {
    heading(`Oblivious HTTP: ${transfers} ${what} of 8 MB at once`);
    const start = performance.now();
    const pending = times(transfers, send);
    await meanwhile?.();
    const outcomes = tally(await Promise.all(pending));
    figure('outcomes', `${JSON.stringify(outcomes)} in ${seconds(performance.now() - start)}`);
    promise('every one arrived', outcomes[expected] === transfers);
  }
  await allArrive('downloads', () => fetch('/download'), `200 ${LONG.length}`);
  await allArrive('uploads', () => fetch('/', { method: 'POST', body: LONG }), '200 2');
  async function whileStalled() {
    await until(() => held.length === transfers);
    const buffered = await settled(() => metric(gateway, 'hpkit_buffered_bytes'));
    figure('the gateway holds', `${Math.round(buffered / MIB)} MiB`);
    promise('a small request passed meanwhile', (await fetch('/')) === '200 2');
    for (const response of held.splice(0)) response.end();
  }
  await allArrive('stalled downloads', () => fetch('/stall'), `200 ${LONG.length}`, whileStalled);

  heading(`Oblivious HTTP: ten clients cancel ${cancels} event streams beside a bystander`);
  const bystander = fetch('/bystander', { chunked: true });
  await until(() => held.length === 1);
  const start = performance.now();
  let [sent, failed] = [0, 0];
  async function cancelInTurn() {
    while (sent++ < cancels) {
      const opened = client.fetch(`${API}/events`, { chunked: true });
      await opened.then((response) => (response.ok ? response.body.cancel() : failed++)).catch(() => failed++);
    }
  }
  await Promise.all(times(10, cancelInTurn));
  figure('cancelled', `${Math.round((1000 * cancels) / (performance.now() - start))} a second`);
  held[0].end('last');
  promise("no stream failed to open, and the bystander's arrived whole", failed === 0 && (await bystander) === '200 9');

  for (const [role, growth] of growths) {
    figure(`the ${role} grew by`, `${growth()} MiB at its peak`);
    promise('that is less than twice its budget', growth() < (2 * DEFAULT_MEMORY) / MIB);
  }
  const left = await settled(async () => {
    const counts = await Promise.all([gateway, relay].map((service) => metric(service, 'hpkit_buffered_bytes')));
    return counts[0] + counts[1];
  });
  promise('all memory was given back', left === 0);
  await site.close();
}
