// A private PostgreSQL on loopback, from Debian's package or any whose programs are on the PATH.

import { execFile, execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import pg from 'pg';
import { freePort } from './ports.js';
import { findProgram } from './programs.js';
import { scratchFolder } from './scratch.js';

const DEBIAN_FOLDER = '/usr/lib/postgresql';

export function findPostgresProgram(name) {
  const versions = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER).sort((a, b) => b - a) : [];
  return versions.map((version) => join(DEBIAN_FOLDER, version, 'bin', name)).find(existsSync) ?? findProgram(name);
}

/** PostgreSQL refuses to run as root. */
export function unprivilegedUser() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

/** Runs SQL on a connection of its own, and gives the rows. */
export async function query(url, text, values) {
  const client = new pg.Client({ connectionString: url });
  client.on('error', () => {});
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/**
 * Starts a server with an empty cluster, which asks for the password in `url`. `stop` and `start` keep its data and
 * port; with `{ crash: true }` it stops without a checkpoint, and must recover. `close` it when done.
 */
export async function startPostgres() {
  const folder = scratchFolder();
  const user = unprivilegedUser();
  if (user) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder, env: { PATH: process.env.PATH, LC_ALL: 'C' } };
  const data = join(folder, 'data');
  const password = randomBytes(12).toString('hex');
  writeFileSync(join(folder, 'password'), password, { mode: 0o644 });
  const setup = ['-D', data, '-U', 'hpkit', '--pwfile=password', '--auth=scram-sha-256', '-E', 'UTF8', '--no-sync'];
  await promisify(execFile)(findPostgresProgram('initdb'), setup, options);

  const port = await freePort();
  const urlOf = (database) => `postgres://hpkit:${password}@127.0.0.1:${port}/${database}`;
  const url = urlOf('postgres');
  // Only the server ever crashes here, and that loses nothing even without fsync.
  const settings = {
    listen_addresses: '127.0.0.1',
    port,
    unix_socket_directories: '',
    shared_buffers: '16MB',
    fsync: 'off',
  };
  const args = ['-D', data, ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`)];
  let server;
  let databases = 0;
  const isRunning = () => server !== undefined && server.exitCode === null && server.signalCode === null;
  process.prependOnceListener('exit', () => server?.kill('SIGQUIT'));

  async function start() {
    if (isRunning()) return;
    let log = '';
    server = spawn(findPostgresProgram('postgres'), args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
    server.stderr.on('data', (chunk) => {
      log = `${log}${chunk}`.slice(-4096);
    });
    // By its log, so that nothing connects to the port before it is known to be this server's.
    for (let attempt = 0; attempt < 2400 && isRunning(); attempt++) {
      if (log.includes('ready to accept connections')) return;
      await sleep(25);
    }
    server.kill('SIGQUIT');
    throw new Error(`PostgreSQL did not start:\n${log}`);
  }

  async function stop({ crash = false } = {}) {
    if (!isRunning()) return;
    server.kill(crash ? 'SIGQUIT' : 'SIGINT');
    await once(server, 'exit');
  }

  await start();
  return {
    url,
    port,
    password,
    start,
    stop,
    restart: (how) => stop(how).then(start),
    close: () => stop({ crash: true }),
    /** The URL of a new empty database. */
    async createDatabase() {
      const name = `test_${++databases}`;
      await query(url, `CREATE DATABASE ${name}`);
      return urlOf(name);
    },
  };
}
