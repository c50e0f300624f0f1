// Runs `hpkit odoh serve` as an operator would: a folder of files, a process, its log and its admin port.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createCertificates } from '../../dist/cli/odoh/certificates.js';
import { readQuery } from '../../dist/dns/message.js';
import { nameToText } from '../../dist/dns/names.js';
import { buildResponse } from '../../dist/dns/responses.js';
import { startCli } from './cli.js';
import { record } from './dns.js';
import { scratchFolder } from './scratch.js';
import { until } from './until.js';

export const SERVICE_NAME = 'odoh.example';
export const certificates = await createCertificates([SERVICE_NAME, `*.${SERVICE_NAME}`, 'localhost', '127.0.0.1']);

export const TLS_TABLE = '[tls]\ncert = "cert.pem"\nkey = "key.pem"\n';

/** The address that `startResolver` gives for a name, so that any answer can be checked against its question. */
export const addressOf = (name) => `10.${createHash('sha256').update(name).digest().subarray(0, 3).join('.')}`;

/** An upstream over UDP. While `held` is an array, replies are put there unsent, as functions that send them. */
export async function startResolver(host = '127.0.0.1', port = 0) {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 20 });
  socket.bind(port, host).unref();
  await once(socket, 'listening');
  const resolver = { port: socket.address().port, queries: 0, held: undefined, close: () => socket.close() };
  socket.on('message', (bytes, from) => {
    const query = readQuery(bytes);
    const answers = [record('A', addressOf(nameToText(query.question.name).slice(0, -1)))];
    const reply = () => socket.send(buildResponse(query, { answers }), from.port, from.address);
    resolver.queries++;
    if (resolver.held) resolver.held.push(reply);
    else reply();
  });
  return Object.assign(resolver, { address: `${host}:${resolver.port}` });
}

/** Writes a configuration beside ca.pem, cert.pem, key.pem and any other `files`, and gives its path. */
export function writeConfig(toml, files = {}, folder = scratchFolder()) {
  const { ca, cert, key } = certificates;
  const all = { 'ca.pem': ca, 'cert.pem': cert, 'key.pem': key, 'odoh.toml': toml, ...files };
  for (const [name, content] of Object.entries(all)) writeFileSync(join(folder, name), content, { mode: 0o600 });
  return join(folder, 'odoh.toml');
}

/** Leaves a service that the test started no file descriptor to open, on Linux. */
export function exhaustDescriptors({ child: { pid } }) {
  const open = readdirSync(`/proc/${pid}/fd`).map(Number);
  let lowestFree = 0;
  while (open.includes(lowestFree)) lowestFree++;
  execFileSync('prlimit', [`--pid=${pid}`, `--nofile=${lowestFree}`]);
}

/** Resolves once the service is ready. */
export async function startService(path, options) {
  const cli = startCli(['odoh', 'serve', path], options);
  await cli.waitFor(/"service\.ready".*\n/);

  const lines = () => cli.output('stdout').split('\n').slice(0, -1);
  const log = () => lines().map((line) => JSON.parse(line));
  const events = (name) => log().filter(({ event }) => event === name);
  const addresses = Object.fromEntries(events('service.listening').map(({ role, address }) => [role, address]));
  const admin = (path, init) => fetch(`http://${addresses.admin}${path}`, init);

  return {
    ...cli,
    path,
    log,
    events,
    addresses,
    admin,
    port: (role) => Number(addresses[role].split(':').at(-1)),
    /** The `count`th line of that event. */
    event: (name, count = 1) => until(() => events(name)[count - 1]),
    /** Each series, as it is written, with its value. */
    async metrics() {
      const response = await admin('/metrics');
      assert.equal(response.status, 200);
      const series = (await response.text()).matchAll(/^([^#\s].*) (\S+)$/gm);
      return Object.fromEntries([...series].map(([, name, value]) => [name, Number(value)]));
    },
    /** Sends SIGHUP, and gives the line that tells how it went. */
    reload() {
      const outcomes = () => log().filter(({ event }) => /^config\.reload/.test(event));
      const before = outcomes().length;
      cli.child.kill('SIGHUP');
      return until(() => outcomes()[before]);
    },
  };
}
