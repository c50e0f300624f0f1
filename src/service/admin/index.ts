// The admin listener: /metrics, /healthz and /readyz for anyone who can reach it, and the console if it has a token.

import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createHttpsServer, Server as HttpsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { Endpoint } from '../../net/endpoint.js';
import { secureContextOptions } from '../../net/tls-files.js';
import type { ServiceNode } from '../node.js';
import { listening, type Running } from '../roles/role.js';
import { METRICS_MEDIA_TYPE, renderMetrics } from '../telemetry/metrics.js';
import type { Reply } from './reply.js';
import type { AdminTable } from './table.js';

const MAX_CONNECTIONS = 128;
const TIMEOUTS = { headersTimeout: 5000, requestTimeout: 5000, connectionsCheckingInterval: 1000 };
/** Longer than the slowest action of the console, which is revoking a key while other nodes change the store. */
const IDLE_TIMEOUT = 90_000;
const OPEN_PATHS = ['/metrics', '/healthz', '/readyz'];

export async function startAdmin(table: AdminTable, node: ServiceNode): Promise<Running<AdminTable>> {
  // The console's code is loaded only by a service that uses it.
  const webConsole =
    table.token_file === undefined ? undefined : await (await import('./console.js')).openConsole(table, node);
  // Scrapes that overlap share one round of the workers.
  let scrape: Promise<string> | undefined;

  async function answer(request: IncomingMessage): Promise<Reply> {
    const { method, url = '' } = request;
    const [path = ''] = url.split('?', 1);
    if (webConsole && !OPEN_PATHS.includes(path)) return webConsole.answer(request, path);
    if (method !== 'GET' && method !== 'HEAD') return [405, 'only GET and HEAD are served\n', { allow: 'GET, HEAD' }];
    switch (path) {
      case '/healthz':
        return [200, 'ok\n'];
      case '/readyz': {
        const reason = node.whyNotReady();
        return reason ? [503, `${reason}\n`] : [200, 'ready\n'];
      }
      case '/metrics':
        scrape ??= node
          .snapshots()
          .then(renderMetrics)
          .finally(() => {
            scrape = undefined;
          });
        return [200, await scrape, { 'content-type': METRICS_MEDIA_TYPE }];
      default:
        return [404, 'the paths are /metrics, /healthz and /readyz\n'];
    }
  }

  const onError = (error: unknown): void => node.observer.onListener('admin', { type: 'error', error });

  async function onRequest(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [code, body, headers] = await answer(request).catch((error): Reply => {
      onError(error);
      return [500, 'the metrics could not be gathered\n'];
    });
    response.writeHead(code, { 'content-type': 'text/plain; charset=utf-8', 'cache-control': 'no-store', ...headers });
    response.end(body);
  }

  const servers: (Server | HttpsServer)[] = [];

  async function listenOn(at: Endpoint): Promise<Endpoint> {
    const tls = table.tls && {
      ...secureContextOptions(node.config.tls ?? {}),
      handshakeTimeout: TIMEOUTS.headersTimeout,
    };
    const server = tls ? createHttpsServer({ ...TIMEOUTS, ...tls }, onRequest) : createServer(TIMEOUTS, onRequest);
    server.maxConnections = MAX_CONNECTIONS;
    server.timeout = webConsole ? IDLE_TIMEOUT : 30_000;
    await listening('admin', at, once(server.listen(at), 'listening'));
    servers.push(server.on('error', onError));
    return { host: at.host, port: (server.address() as AddressInfo).port };
  }

  async function close(): Promise<void> {
    webConsole?.close();
    for (const server of servers) server.close().closeAllConnections();
    await Promise.all(servers.map((server) => once(server, 'close')));
  }

  const addresses: Endpoint[] = [];
  try {
    for (const at of table.listen) addresses.push(await listenOn(at));
  } catch (error) {
    await close();
    throw error;
  }
  return {
    addresses,
    async reload(next, config) {
      await webConsole?.reload(next);
      for (const server of servers) {
        if (server instanceof HttpsServer) server.setSecureContext(secureContextOptions(config.tls ?? {}));
      }
    },
    close,
  };
}
