// Ten times the load that a target can serve, sent to it directly and then through the relay.

import { once } from 'node:events';
import { connect } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseConfigs } from 'hpkit/odoh';
import { buildQuery } from '../../dist/dns/records.js';
import { ODOH_MEDIA_TYPE, sealQuery } from '../../dist/odoh/messages.js';
import { parsed } from '../support/dns.js';
import { addressOf, certificates } from '../support/service.js';
import { figure, heading, latencies, promise } from './report.js';
import { MAX_REQUESTS } from './site.js';

const CONNECTIONS = 16;
const FACTOR = 10;
/** Past this many unanswered requests no more are sent, which bounds the sender's own memory. */
const MAX_OUTSTANDING = 20_000;

async function openSessions(address, servername) {
  const sessions = Array.from({ length: CONNECTIONS }, () =>
    connect(`https://${address}`, { ca: certificates.ca, servername, maxSessionMemory: 100 }).on('error', () => {}),
  );
  await Promise.all(sessions.map((session) => once(session, 'remoteSettings')));
  return sessions;
}

/** Gives status 0 when there was no response. */
const request = (session, headers, body) =>
  new Promise((resolve) => {
    if (session.closed || session.destroyed) return resolve({ status: 0 });
    const chunks = [];
    let status = 0;
    const stream = session.request(headers).on('error', () => {});
    stream.on('response', (fields) => {
      status = fields[':status'];
    });
    stream
      .on('data', (chunk) => chunks.push(chunk))
      .on('close', () => resolve({ status, body: Buffer.concat(chunks) }));
    stream.end(body);
  });

/** Sealing costs as much as opening, so a few queries are sealed once and sent again and again. */
function senderOf(config, sessions, path) {
  const queries = Array.from({ length: 31 }, (_, i) => {
    const name = `o${i}.soak.example`;
    return { address: addressOf(name), sealed: sealQuery(config, buildQuery(name, 'A')) };
  });
  const headers = { ':method': 'POST', ':path': path, 'content-type': ODOH_MEDIA_TYPE };
  let sent = 0;
  return async () => {
    const { address, sealed } = queries[++sent % queries.length];
    const { status, body } = await request(sessions[sent % sessions.length], headers, sealed.message);
    if (status !== 200) return status === 503 ? 'shed' : `status ${status}`;
    const { bytes, records } = parsed(sealed.openResponse(body));
    return bytes.subarray(records[0]?.dataStart, records[0]?.end).join('.') === address ? 'served' : 'wrong';
  };
}

/** Answers a second, with enough queries under way to keep the target busy and too few for it to shed any. */
async function measureCapacity(ask, duration) {
  const start = performance.now();
  let served = 0;
  const loops = Array.from({ length: MAX_REQUESTS / 4 }, async () => {
    while (performance.now() - start < duration) if ((await ask()) === 'served') served++;
  });
  await Promise.all(loops);
  return (1000 * served) / (performance.now() - start);
}

/** Sends at `rate` whatever comes back, and gives each outcome's latencies. */
async function flood(ask, rate, duration) {
  const outcomes = { served: [], shed: [] };
  const pending = new Set();
  const start = performance.now();
  let due = 0;
  let sent = 0;
  for (let elapsed = 0; elapsed < duration; await sleep(2)) {
    elapsed = Math.min(duration, performance.now() - start);
    for (; due < (rate * elapsed) / 1000; due++) {
      if (pending.size >= MAX_OUTSTANDING) continue;
      const at = performance.now();
      const query = ask().then((outcome) => {
        outcomes[outcome] ??= [];
        outcomes[outcome].push(performance.now() - at);
        pending.delete(query);
      });
      pending.add(query);
      sent++;
    }
  }
  await Promise.all(pending);
  return { outcomes, sent, took: performance.now() - start };
}

/** Resident megabytes, twice a second for as long as `work` takes. */
async function watchMemory(service, work) {
  const samples = [];
  for (let over = false; !over; over = await Promise.race([work.then(() => true), sleep(500, false)])) {
    samples.push((await service.metrics()).process_resident_memory_bytes / 1e6);
  }
  return samples;
}

async function overload(title, ask, capacity, service, { overload: duration, growth }) {
  heading(title);
  const work = flood(ask, FACTOR * capacity, duration);
  const memory = await watchMemory(service, work);
  const { outcomes, sent, took } = await work;
  const { served, shed, ...others } = outcomes;
  const offered = (1000 * sent) / duration;
  figure('sent', `${offered.toFixed(0)} a second, ${(offered / capacity).toFixed(1)} times the capacity`);
  figure('served', `${((1000 * served.length) / took).toFixed(0)} a second; ${latencies(served)}`);
  figure('shed with 503', `${((1000 * shed.length) / took).toFixed(0)} a second; ${latencies(shed)}`);
  for (const [outcome, { length }] of Object.entries(others)) figure(outcome, length);
  // The first third is left out: a heap grows to its working size before it is flat.
  const third = Math.ceil(memory.length / 3);
  const [middle, last] = [memory.slice(third, 2 * third), memory.slice(-third)].map((part) => Math.max(...part));
  figure('resident memory', `${[memory[0], middle, last].map((size) => `${size.toFixed(0)} MB`).join(', then ')}`);

  promise('nearly all of that load was sent', offered >= 0.8 * FACTOR * capacity);
  promise('it served some and shed the rest', served.length > 0 && shed.length > 0 && Object.keys(others).length === 0);
  promise('memory stayed flat', last <= growth * middle);
  promise('it served the next query', (await ask()) === 'served');
}

export async function runOverload({ small, relay }, pace) {
  const direct = await openSessions(`${small.host}:${small.port}`, small.name);
  const relayed = await openSessions(relay.addresses.relay, 'localhost');
  try {
    const [config] = parseConfigs((await request(direct[0], { ':path': '/.well-known/odohconfigs' })).body);
    const ask = senderOf(config, direct, '/dns-query');
    heading(`One core of P-521, with at most ${MAX_REQUESTS} requests in flight`);
    const capacity = await measureCapacity(ask, pace.overload / 4);
    figure('capacity', `${capacity.toFixed(0)} queries a second`);
    await overload(`${FACTOR} times that load, at the target`, ask, capacity, small.service, pace);
    const viaRelay = senderOf(config, relayed, `/proxy?targethost=${small.name}:${small.port}&targetpath=/dns-query`);
    await overload(`${FACTOR} times that load, at the relay`, viaRelay, capacity, relay, pace);
  } finally {
    for (const session of [...direct, ...relayed]) session.destroy();
  }
}
