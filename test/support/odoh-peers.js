// Other people's programs for the ODoH system tests and benchmark: unbound, and the peer in Go.

import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { exchangeDns } from '../../dist/net/dns/exchange.js';
import { listenDns } from '../../dist/net/dns/listener.js';
import { queryFor } from './dns.js';
import { findProgram } from './programs.js';
import { scratchFolder } from './scratch.js';
import { until } from './until.js';

/** Gives a program's standard output, and rejects if it fails. */
export const run = async (program, args, options) => (await promisify(execFile)(program, args, options)).stdout;

/** Serves `records` in the zone `test.` on loopback, and refuses every other name: it has no module that recurses. */
export async function startUnbound(records) {
  const probe = await listenDns(() => {});
  await probe.close();
  const folder = scratchFolder();
  const settings = [
    'interface: 127.0.0.1',
    `port: ${probe.address.port}`,
    'do-ip6: no',
    'username: ""',
    'chroot: ""',
    'pidfile: ""',
    `directory: "${folder}"`,
    'use-syslog: no',
    'verbosity: 0',
    'module-config: "respip"',
    'access-control: 127.0.0.0/8 allow',
    'do-not-query-address: 0.0.0.0/0',
    'local-zone: "." refuse',
    'local-zone: "test." static',
    ...['test. 60 SOA ns.test. admin.test. 1 60 60 60 30', ...records].map((record) => `local-data: '${record}'`),
  ];
  writeFileSync(join(folder, 'unbound.conf'), `server:\n${settings.map((line) => `  ${line}\n`).join('')}`);
  const child = spawn(findProgram('unbound'), ['-d', '-c', join(folder, 'unbound.conf')], { stdio: 'ignore' });
  const exited = once(child, 'exit');
  process.once('exit', () => child.kill());
  const ask = (query) => exchangeDns(probe.address, query, { timeout: 10_000 });
  await until(() => ask(queryFor('test', 'SOA')).catch(() => false));
  return { address: `127.0.0.1:${probe.address.port}`, ask, close: () => child.kill() && exited };
}

/** A server that prints its port as JSON, then its usage for each line of input, and ends with that input. */
export async function startProcess(program, args) {
  const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const read = async () => JSON.parse((await lines.next()).value);
  const { port } = await read();
  return {
    port,
    url: `https://127.0.0.1:${port}`,
    usage() {
      child.stdin.write('\n');
      return read();
    },
    close: () => child.stdin.end() && exited,
  };
}

/** A target or relay of hpkit in a process of its own. */
export const startRole = (settings, nodeArgs = []) =>
  startProcess(process.execPath, [
    ...nodeArgs,
    fileURLToPath(new URL('odoh-role.js', import.meta.url)),
    JSON.stringify(settings),
  ]);

export async function buildGoPeer() {
  const program = join(scratchFolder(), 'peer');
  const cwd = fileURLToPath(new URL('../system/odoh/go', import.meta.url));
  await run(findProgram('go'), ['build', '-buildvcs=false', '-o', program], { cwd });
  const command = (name) => async (settings) => JSON.parse(await run(program, [name, JSON.stringify(settings)]));
  return {
    query: command('query'),
    load: command('load'),
    startTarget: (settings) => startProcess(program, ['target', JSON.stringify(settings)]),
  };
}
