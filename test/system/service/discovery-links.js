// Links that a test can cut: TCP proxies on loopback.

import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { after } from 'node:test';

const stops = [];

after(() => {
  for (const stop of stops) stop();
});

/**
 * A proxy to `port`. It drops a connection whose first bytes hold one of the texts in `blocked`, such as the server name
 * of one node's probes. While `isSilent`, it passes nothing on and closes nothing, like a path that loses packets.
 */
export async function startLink(port) {
  const sockets = new Set();
  const link = { blocked: new Set(), isSilent: false };
  const proxy = createServer((client) => {
    const server = connect(port, '127.0.0.1');
    for (const [from, to] of [
      [client, server],
      [server, client],
    ]) {
      sockets.add(from);
      from.on('error', () => {}).on('close', () => sockets.delete(from) && to.end());
    }
    client.once('data', (hello) => [...link.blocked].some((text) => hello.includes(text)) && client.destroy());
    client.on('data', (chunk) => link.isSilent || server.write(chunk));
    server.on('data', (chunk) => link.isSilent || client.write(chunk));
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  stops.push(() => {
    for (const socket of sockets) socket.destroy();
    proxy.close();
  });
  return Object.assign(link, { port: proxy.address().port, address: `127.0.0.1:${proxy.address().port}` });
}
