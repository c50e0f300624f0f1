// What can stand between two servers on loopback: a link that is slow or goes silent, and nginx.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { isListening } from './ports.js';
import { findProgram } from './programs.js';
import { scratchFolder } from './scratch.js';
import { until } from './until.js';

/**
 * A TCP link to `port` that delays each direction by `delay` milliseconds. After `silence()`, the connections that are
 * open lose all that is sent and are never closed, while later ones work unless `later` is true. `connections` counts
 * those that were made. `letThrough('up')` holds back what the server sends, and `'down'` what the client sends.
 */
export async function startLink(port, { delay = 0, host = '127.0.0.1', listenPort = 0 } = {}) {
  const paths = [];
  let isDead = false;
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port, noDelay: true, allowHalfOpen: true });
    const path = { sockets: [near, far], isSilent: isDead };
    const later = (action) => path.isSilent || (delay > 0 ? setTimeout(action, delay) : action());
    paths.push(path);
    for (const [from, to] of [path.sockets, [far, near]]) {
      from.on('data', (chunk) => later(() => to.write(chunk)));
      from.on('end', () => later(() => to.end()));
      from.on('error', () => later(() => to.destroy()));
    }
  });
  await once(server.listen(listenPort, host), 'listening');
  return {
    port: server.address().port,
    url: `https://${host}:${server.address().port}`,
    get connections() {
      return paths.length;
    },
    silence({ later = false } = {}) {
      isDead = later;
      for (const path of paths) path.isSilent = true;
    },
    letThrough(direction) {
      for (const { sockets } of paths) {
        const [open, held] = direction === 'up' ? sockets : sockets.toReversed();
        held.pause();
        open.resume();
      }
    },
    close() {
      server.close();
      for (const socket of paths.flatMap(({ sockets }) => sockets)) socket.destroy();
    },
  };
}

/** Runs nginx with `http` as the content of its http block, beside `files`. It must listen on `port` of loopback. */
export async function startNginx(http, { port, files = {} }) {
  const folder = scratchFolder();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  const config = `daemon off; master_process off; pid nginx.pid; events { worker_connections 4096; }
    http { access_log off; ${temporary.join(' ')}\n${http}\n}`;
  for (const [name, content] of Object.entries({ ...files, 'nginx.conf': config }))
    writeFileSync(join(folder, name), content);
  const child = spawn(findProgram('nginx'), ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let errors = '';
  child.stderr.on('data', (chunk) => {
    errors += chunk;
  });
  const exited = once(child, 'exit');
  process.once('exit', () => child.kill());
  await until(() => {
    if (child.exitCode !== null) throw new Error(`nginx did not start: ${errors}`);
    return isListening(port);
  });
  return { folder, close: () => child.kill() && exited };
}
