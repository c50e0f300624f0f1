// /metrics, /healthz and /readyz, over plain HTTP.

import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Endpoint } from '../../server/endpoint.js';
import { METRICS_MEDIA_TYPE } from './metrics.js';
import type { Observer } from './observer.js';
import { listening, type Part } from './part.js';

export interface Status {
  /** Why the service should get no traffic, if there is a reason. */
  obstacle(): string | undefined;
  metrics(): Promise<string>;
}

const MAX_CONNECTIONS = 128;
const TIMEOUTS = { headersTimeout: 5000, requestTimeout: 5000, connectionsCheckingInterval: 1000 };

type Reply = [status: number, body: string, headers?: Record<string, string>];

export async function startAdmin(listen: Endpoint, status: Status, observer: Observer): Promise<Part> {
  // Scrapes that overlap share one round of the workers.
  let scrape: Promise<string> | undefined;

  async function answer({ method, url = '' }: IncomingMessage): Promise<Reply> {
    if (method !== 'GET' && method !== 'HEAD') return [405, 'only GET and HEAD are served\n', { allow: 'GET, HEAD' }];
    switch (url.split('?', 1)[0]) {
      case '/healthz':
        return [200, 'ok\n'];
      case '/readyz': {
        const obstacle = status.obstacle();
        return obstacle ? [503, `${obstacle}\n`] : [200, 'ready\n'];
      }
      case '/metrics':
        scrape ??= status.metrics().finally(() => {
          scrape = undefined;
        });
        return [200, await scrape, { 'content-type': METRICS_MEDIA_TYPE }];
      default:
        return [404, 'the paths are /metrics, /healthz and /readyz\n'];
    }
  }

  const onError = (error: unknown): void => observer.onListener('admin', { type: 'error', error });
  const server = createServer(TIMEOUTS, async (request, response) => {
    const [code, body, headers] = await answer(request).catch((error): Reply => {
      onError(error);
      return [500, 'the metrics could not be gathered\n'];
    });
    response.writeHead(code, { 'content-type': 'text/plain; charset=utf-8', 'cache-control': 'no-store', ...headers });
    response.end(body);
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.timeout = 30_000;
  await listening('admin', listen, once(server.listen(listen), 'listening'));
  server.on('error', onError);
  return {
    addresses: { admin: { host: listen.host, port: (server.address() as AddressInfo).port } },
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
