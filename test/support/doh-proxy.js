// The crate doh-proxy, an ODoH target that others have written.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './bundle.js';
import { TARGET_FOLDER } from './cargo.js';
import { run } from './odoh-peers.js';
import { freePort, isListening } from './ports.js';
import { findProgram } from './programs.js';
import { scratchFolder } from './scratch.js';
import { until } from './until.js';

const VERSION = '0.11.1';

/** Builds it once, under build/. Tests do without optimization, which takes minutes. */
export async function installDohProxy(optimized = false) {
  const folder = join(root, 'build', `doh-proxy-${VERSION}-${optimized ? 'release' : 'debug'}`);
  const program = join(folder, 'bin/doh-proxy');
  const args = [
    'install',
    '--locked',
    '--root',
    folder,
    '--target-dir',
    TARGET_FOLDER,
    ...(optimized ? [] : ['--debug']),
    `doh-proxy@${VERSION}`,
  ];
  const env = { ...process.env, CARGO_PROFILE_DEV_DEBUG: 'false' };
  if (!existsSync(program)) await run(findProgram('cargo'), args, { env });
  return program;
}

/** `upstream` must be on loopback: doh-proxy's default is a public resolver. `flags` go to the program. */
export async function startDohProxy({ cert, key, upstream, optimized = false, flags = [], env }) {
  if (!/^127\./.test(upstream)) throw new Error('the upstream must be on loopback');
  const program = await installDohProxy(optimized);
  const pem = join(scratchFolder(), 'server.pem');
  writeFileSync(pem, cert + key);
  const port = await freePort();
  const args = ['-l', `127.0.0.1:${port}`, '-u', upstream, '-b', '127.0.0.1:0', '-i', pem, '-I', pem, ...flags];
  const child = spawn(program, args, { stdio: ['ignore', 'ignore', 'inherit'], env });
  const exited = once(child, 'exit');
  process.once('exit', () => child.kill());
  await until(() => isListening(port));
  return { port, pid: child.pid, url: `https://127.0.0.1:${port}`, close: () => child.kill() && exited };
}
