// Follows the service's guides step by step, with every machine on a loopback address of its own.
//
// Each block of operations.md says in its first line where it runs. A machine is a folder that stands for its root.
// `hpkit`, `install`, `curl`, `psql` and PostgreSQL are real. The package managers, systemd, sudo and scp are
// stand-ins, and when the test runs as root the account `nobody` stands for both `hpkit` and `postgres`.

import assert from 'node:assert/strict';
import { execFile, execFileSync, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { chmodSync, chownSync, cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { after, test } from 'node:test';
import { promisify } from 'node:util';
import { parse, stringify } from 'smol-toml';
import { createCertificates } from '../../../dist/cli/odoh/certificates.js';
import { root } from '../../support/bundle.js';
import { readPage } from '../../support/markdown.js';
import { freePort } from '../../support/ports.js';
import { findPostgresProgram, unprivilegedUser } from '../../support/postgres.js';
import { scratchFolder } from '../../support/scratch.js';
import { addressOf, startResolver } from '../../support/service.js';
import { until } from '../../support/until.js';

const network = `127.${randomInt(1, 255)}.${randomInt(1, 255)}`;
const user = unprivilegedUser() ?? { uid: process.getuid(), gid: process.getgid() };
const [port, databasePort] = [await freePort(), await freePort()];
const upstream = await startResolver();
const { ca, cert, key } = await createCertificates(['odoh.example', ...[1, 2, 3, 10].map((n) => `${network}.${n}`)]);
const top = scratchFolder();
chmodSync(top, 0o755);

/** Copies a package and all that it depends on to where the service's account can read it. */
function installPackage(name, from = join(root, 'node_modules', name), parts = ['.']) {
  for (const part of parts) cpSync(join(from, part), join(top, 'node_modules', name, part), { recursive: true });
  const { dependencies = {} } = JSON.parse(readFileSync(join(from, 'package.json'), 'utf8'));
  for (const dependency of Object.keys(dependencies)) installPackage(dependency);
}
installPackage('hpkit', root, ['package.json', 'dist']);
installPackage('pg');
cpSync(process.execPath, join(top, 'bin/node'));
writeFileSync(join(top, 'bin/hpkit'), `#!/bin/sh\nexec node ${top}/node_modules/hpkit/dist/bin/hpkit.js "$@"\n`, {
  mode: 0o755,
});
writeFileSync(join(top, 'ca.pem'), ca);

const env = {
  PATH: `${top}/bin:${dirname(findPostgresProgram('pg_ctl'))}:${process.env.PATH}`,
  LC_ALL: 'C',
  NODE_EXTRA_CA_CERTS: join(top, 'ca.pem'),
  CURL_CA_BUNDLE: join(top, 'ca.pem'),
  PGHOST: join(top, 'database/etc/postgresql'),
  PGDATA: join(top, 'database/etc/postgresql/data'),
  PGPORT: String(databasePort),
  PGUSER: 'postgres',
};

const STAND_INS = String.raw`
npm() { :; }; apt() { :; }; useradd() { :; }
sudo() { shift 2; ${process.getuid() === 0 ? `setpriv --reuid ${user.uid} --regid ${user.gid} --clear-groups` : ''} "$@"; }
scp() { cp -p "$(echo "$1" | sed "s#.*:$MACHINE#${top}/first#")" "$2"; }
systemctl() {
  local unit=$MACHINE/etc/systemd/system/hpkit-odoh.service
  case $* in
    *postgresql) sudo -u postgres pg_ctl -l "$PGHOST/log" -m fast restart ;;
    'enable hpkit-odoh') test -f "$unit" ;;
    *)
      if [ -f "$MACHINE/pid" ]; then
        kill "$(cat "$MACHINE/pid")" && rm "$MACHINE/pid"
        timeout 30 sh -c 'until grep -q service.stopped "$0"; do sleep 0.1; done' "$MACHINE/log"
      fi
      [ "$1" != stop ] || return 0
      local command=$(sed -n "s#^ExecStart=##; T; s#/etc/#$MACHINE/etc/#; p" "$unit")
      sudo -u hpkit sh -c 'echo $$ >&3; exec "$@"' - $command >"$MACHINE/log" 2>&1 3>"$MACHINE/pid" &
      timeout 60 sh -c 'until grep -q "service.ready\|hpkit: error" "$0"; do sleep 0.1; done' "$MACHINE/log" ;;
  esac
}`;

function machine(name, last) {
  const folder = join(top, name);
  const files = { 'fullchain.pem': cert, 'privkey.pem': key, 'db.crt': cert, 'db.key': key, 'db-ca.pem': ca };
  for (const path of ['etc/systemd/system', 'etc/postgresql']) mkdirSync(join(folder, path), { recursive: true });
  for (const [file, content] of Object.entries(files)) writeFileSync(join(folder, file), content);
  cpSync(join(root, 'examples'), join(folder, 'examples'), { recursive: true });
  let tables = {};

  const adapt = (text) =>
    text
      .replace(/\/(etc|var\/lib)\//g, `${folder}$&`)
      .replace('127.0.0.1:53', upstream.address)
      .replace(/\[::\]|127\.0\.0\.1(?=:9090)/g, `${network}.${last}`)
      .replace('192.0.2.0/24', '127.0.0.0/8')
      .replaceAll('192.0.2.', `${network}.`)
      .replace('db.example:5432', `${network}.10:${databasePort}`)
      .replace(/:443\b/g, `:${port}`)
      .replace('relay.example', `${network}.3:${port}`)
      .replace(/odoh\.example(?=\/dns-query|")/g, `${network}.1:${port}`)
      .replace(/(-o|chown) (hpkit|postgres)\b/g, `$1 ${user.uid}`)
      .replace(`chown ${user.uid}:`, `$&${user.gid}`)
      .replace(/(-g|chgrp) hpkit/g, `$1 ${user.gid}`);

  return {
    async sh(code) {
      const args = ['--norc', '-euo', 'pipefail', '-c', `${STAND_INS}\n${adapt(code)}`];
      return (await promisify(execFile)('bash', args, { cwd: folder, env: { ...env, MACHINE: folder } })).stdout;
    },
    toml(code) {
      tables = { ...tables, ...parse(adapt(code)) };
      writeFileSync(join(folder, 'etc/hpkit/odoh.toml'), stringify(tables));
    },
  };
}

const [first, second, relay, database] = Object.entries({ first: 1, second: 2, relay: 3, database: 10 }).map((each) =>
  machine(...each),
);
const MACHINES = {
  'each node': [first, second],
  'the first node': [first],
  'the second node': [second],
  'the database server': [database],
  'the relay': [relay],
};

const stepsOf = (page) =>
  [...readPage(page).matchAll(/^( *)```(\w+)\n([\s\S]*?)^\1```$/gm)].map(([, indent, language, code]) => ({
    language,
    code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
    place: code.match(/^ *# On (.*)/)?.[1],
  }));

const steps = stepsOf('docs/service/operations.md');
const stopNodes = () => Promise.all([first, second, relay].map((node) => node.sh('systemctl stop hpkit-odoh')));

chownSync(env.PGHOST, user.uid, user.gid);
const asPostgres = (program, ...args) => execFileSync(program, args, { ...user, env, cwd: top, stdio: 'ignore' });
asPostgres('initdb', '-U', 'postgres', '--no-sync');
writeFileSync(join(env.PGDATA, 'pg_hba.conf'), 'local all postgres trust\n');
writeFileSync(join(env.PGDATA, 'postgresql.conf'), `unix_socket_directories = '${env.PGHOST}'\nfsync = off\n`);
asPostgres('pg_ctl', '-l', join(env.PGHOST, 'log'), 'start');
after(async () => {
  asPostgres('pg_ctl', '-m', 'immediate', 'stop');
  await stopNodes();
});

test('the steps of operations.md lead to two nodes with the same keys', async () => {
  await relay.sh(steps[0].code);
  relay.toml(steps.at(-1).code);
  await relay.sh('systemctl restart hpkit-odoh');

  let output = '';
  for (const { language, code, place } of steps) {
    for (const each of MACHINES[place]) output += (await each[language](code)) ?? '';
  }
  assert.ok(output.includes(addressOf('example.com')), output);
  assert.equal(output.match(/is valid\n/g).length, 3);
  assert.match(output, /^target +sdns:\/\/.*^same keys\n$/ms);
});

test('the comparison of keys fails when both nodes are down', async () => {
  await stopNodes();
  await assert.rejects(first.sh(steps.find(({ code }) => code.includes('same keys')).code), { stdout: '' });
});

test("a master key that root makes is readable by the service's account", async () => {
  rmSync(join(top, 'second/var/lib/hpkit/master.key'));
  second.toml(steps[1].code);
  const command = readPage('docs/service/operations.md').match(/`(hpkit keys rekey --add .*?)`/)[1];
  assert.match(await second.sh(`${command}\nsudo -u hpkit hpkit serve --check /etc/hpkit/odoh.toml`), /is valid/);
});

test("the five-minute guide resolves a name, and the keys page's commands work beside it", async (t) => {
  const cwd = scratchFolder();
  const ports = { 8443: await freePort(), 8444: await freePort() };
  const [certificate, toml, serve, ask] = stepsOf('docs/service/README.md').map(({ code }) =>
    code.replace('127.0.0.1:53', upstream.address).replace(/844[34]/g, (from) => ports[from]),
  );
  const sh = async (code) => (await promisify(execFile)('bash', ['-ec', code], { cwd, env })).stdout;
  await sh(certificate);
  writeFileSync(join(cwd, 'odoh.toml'), toml);
  const service = spawn('bash', ['-c', `exec ${serve}`], { cwd, env });
  t.after(() => service.kill('SIGKILL'));
  let log = '';
  service.stdout.on('data', (chunk) => {
    log += chunk;
  });
  await until(() => log.includes('service.ready'));
  assert.ok((await sh(ask)).includes(addressOf('example.com')));
  assert.match(await sh(stepsOf('docs/service/keys.md')[0].code), /generation 2 is current/);
});
