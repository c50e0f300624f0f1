// A gateway's cryptography beside the Rust crate `ohttp`, and the service's requests per CPU-second.
// Each is measured with and without the add-on, in processes of their own that take turns in short rounds.
//
//   node bench/ohttp.js [--only messages|service] [--rounds 9]

import { cpus } from 'node:os';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { AES_128_GCM, findKem, HKDF_SHA256, Suite } from 'hpkit';
import { encodeBinaryRequest, KeyConfig, openRequest, parseKeyConfigs, sealRequest } from 'hpkit/ohttp';
import { formatRatio, formatTime, median, tableHead, tableRow } from './support/measure.js';

const SIZE = 1024;
const IN_FLIGHT = 64;
const hasAddOn = findKem('X25519').backend.includes('hpkit-native');
const VARIANTS = [...(hasAddOn ? [['hpkit with the add-on', '1']] : []), ['hpkit', '0']];

const { values: options } = parseArgs({
  options: { only: { type: 'string' }, rounds: { type: 'string', default: '9' }, driver: { type: 'boolean' } },
});

/** Answers the request `time KEM SIZE COUNT` as test/system/ohttp/rust does. */
async function drive() {
  for await (const line of createInterface({ input: process.stdin })) {
    const [kem, size, count] = line.split(' ').slice(1).map(Number);
    const suite = new Suite(findKem(kem), HKDF_SHA256, AES_128_GCM);
    const privateKey = suite.kem.generateKey();
    const key = { config: new KeyConfig(7, suite, privateKey.publicKey), privateKey };
    const requests = Array.from({ length: 16 }, () => sealRequest(key.config, new Uint8Array(size)).message);
    const start = performance.now();
    for (let i = 0; i < count; i++) {
      const opened = openRequest(key, requests[i % 16]);
      opened.sealResponse(opened.request);
    }
    console.log(`ok ${(1e6 * (performance.now() - start)) / count}`);
  }
}

/** Each contender's result in each round, after two rounds of warm-up. */
async function takeTurns(contenders, rounds, measure) {
  const results = contenders.map(() => []);
  for (let round = -2; round < rounds; round++) {
    for (const [i, contender] of contenders.entries()) results[i][Math.max(round, 0)] = await measure(contender);
  }
  return results;
}

async function compareMessages() {
  const { startDriver } = await import('../test/interop/drivers.js');
  const { crates } = await import('../test/system/ohttp/crates.js');
  const ours = ([name, native]) => ({
    name,
    build: () => ['env', `HPKIT_NATIVE=${native}`, process.execPath, fileURLToPath(import.meta.url), '--driver'],
  });
  const drivers = await Promise.all(
    [crates, ...VARIANTS.map(ours)].map((peer) => startDriver(peer, { optimized: true })),
  );
  console.log('\nA gateway opens a request and seals a response, each of 1 KiB: µs, and speed against the crate.');
  console.log(tableHead(['KEM', 'Crate `ohttp` 0.8.0', ...VARIANTS.flatMap(([name]) => [name, 'Against the crate'])]));
  for (const [name, count] of Object.entries({ X25519: 1000, 'P-256': 200, 'X-Wing': 400 })) {
    const time = async (driver) => Number((await driver.askText('time', findKem(name).id, SIZE, count))[0]) / 1000;
    const [theirs, ...variants] = await takeTurns(drivers, Number(options.rounds), time);
    console.log(
      tableRow([
        name,
        formatTime(theirs),
        ...variants.flatMap((times) => [formatTime(times), formatRatio(theirs, times)]),
      ]),
    );
  }
  for (const driver of drivers) driver.stop();
}

async function measureService() {
  const { HttpsClient } = await import('hpkit/ohttp/node');
  const { gatewayConfig, startGateway, startOrigin, startRelay } = await import('../test/support/ohttp-site.js');
  const { certificates } = await import('../test/support/service.js');
  const content = new Uint8Array(SIZE);
  const origin = await startOrigin((request, response) => request.resume().on('end', () => response.end(content)));
  const https = new HttpsClient({ ca: certificates.ca });
  const send = (url, more) =>
    https.send({ url, method: 'GET', headers: {}, maxLength: 65_536, timeout: 30_000, ...more });

  const contenders = [];
  for (const [name, native] of VARIANTS) {
    process.env.HPKIT_NATIVE = native;
    const server = await startGateway(gatewayConfig({ 'api.test': origin.url }));
    const [config] = parseKeyConfigs((await send(new URL(server.url))).body);
    // Without replay protection one request can be sent again and again, which leaves the processor to the servers.
    const sealed = sealRequest(
      config,
      encodeBinaryRequest({ method: 'POST', scheme: 'https', authority: 'api.test', path: '/', content }),
    );
    contenders.push({ name: `Gateway: ${name}`, server, url: new URL(server.url), sealed });
  }
  const relay = await startRelay({ '/api': contenders[0].server.url });
  contenders.push({ ...contenders[0], name: 'Relay', server: relay, url: new URL(`${relay.url}/api`) });

  async function rateOf({ server, url, sealed }, count = 1024) {
    const cpu = async () => (await server.metrics()).process_cpu_seconds_total;
    const before = await cpu();
    let left = count;
    async function sendInTurn() {
      while (left-- > 0) {
        const { status, body } = await send(url, {
          method: 'POST',
          headers: { 'content-type': 'message/ohttp-req' },
          body: sealed.message,
        });
        if (status !== 200 || body.length < SIZE) throw new Error(`status ${status}, with ${body.length} bytes`);
      }
    }
    await Promise.all(Array.from({ length: IN_FLIGHT }, sendInTurn));
    return count / ((await cpu()) - before);
  }

  // Until then, V8's compiler takes a good part of the CPU time.
  for (const contender of contenders) await rateOf(contender, 6144);
  const rates = await takeTurns(contenders, Math.ceil(Number(options.rounds) / 2), rateOf);
  console.log(
    `\n\`hpkit serve\` with X25519, 1 KiB each way, ${IN_FLIGHT} requests in flight over HTTP/2, and an HTTP/1.1 origin.`,
  );
  console.log(tableHead(['Server', 'Requests per CPU-second']));
  for (const [i, { name }] of contenders.entries()) console.log(tableRow([name, median(rates[i]).toFixed(0)]));
  https.close();
  origin.close();
  await Promise.all(contenders.map(({ server }) => server.stop()));
}

if (options.driver) {
  await drive();
} else {
  console.log(`Node ${process.versions.node}, ${cpus()[0].model}${hasAddOn ? '' : '; the add-on is not built'}`);
  if (options.only !== 'service') await compareMessages();
  if (options.only !== 'messages') await measureService();
}
