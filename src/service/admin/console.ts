// The console's front door: who may come in, and whether a request is for the page or for the API.

import type { IncomingMessage } from 'node:http';
import { unlessRefused } from '../../base/errors.js';
import { reasonOf } from '../../base/node/errors.js';
import { BoundedBody } from '../../http/body.js';
import { mediaTypeOf } from '../../http/messages.js';
import { certificateOf } from '../config/common.js';
import type { ServiceNode } from '../node.js';
import { isKnownHost, isSameOrigin } from './access/origin.js';
import { openTokenFile, TokenGate } from './access/token.js';
import { createRoutes } from './api.js';
import type { Failure } from './api-types.js';
import { PAGE_FILES } from './package-files.js';
import { ApiError, type Reply } from './reply.js';
import type { AdminTable } from './table.js';
import { TrafficHistory } from './views/traffic.js';

const MAX_BODY_LENGTH = 65_536;

const EVENTS = { 'admin.changed': 'info', 'admin.refused': 'warn', 'admin.token_created': 'warn' } as const;

const SECURITY_HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
};

const json = (status: number, body: object, headers?: Record<string, string>): Reply => [
  status,
  `${JSON.stringify(body)}\n`,
  { 'content-type': 'application/json', ...headers },
];

async function readJson(request: IncomingMessage): Promise<unknown> {
  if (mediaTypeOf(request.headers['content-type']) !== 'application/json') {
    throw new ApiError(415, 'the content type must be application/json');
  }
  const body = new BoundedBody(MAX_BODY_LENGTH);
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    if (body.append(chunk)) continue;
    throw new ApiError(413, `the body must be at most ${MAX_BODY_LENGTH} bytes`, { headers: { connection: 'close' } });
  }
  const value: unknown = unlessRefused(() => JSON.parse(Buffer.from(body.bytes).toString()));
  if (value === undefined) throw new ApiError(400, 'the body is not valid JSON');
  return value;
}

function checkMethod({ method }: IncomingMessage, allowed: 'GET' | 'POST'): void {
  if (method === allowed || (method === 'HEAD' && allowed === 'GET')) return;
  throw new ApiError(405, `the method must be ${allowed}`, { headers: { allow: allowed } });
}

export async function openConsole(first: AdminTable, node: ServiceNode) {
  const log = node.observer.log.of(EVENTS);
  let table = first;

  async function readToken(): Promise<string> {
    const { token, isNew } = await openTokenFile(table.token_file as string);
    if (isNew) log.write('admin.token_created', { file: table.token_file });
    return token;
  }

  const gate = new TokenGate(await readToken());
  const history = new TrafficHistory(node);
  const routes = createRoutes(node, history, (fields) => log.write('admin.changed', fields));

  /** The log gets the reason alone: not the token that was tried, and not the client's address. */
  function refusal(reason: 'host' | 'origin' | 'token', error: ApiError): ApiError {
    log.writeSparingly('admin.refused', { role: 'admin', reason });
    return error;
  }

  async function checkAccess({ headers, socket }: IncomingMessage): Promise<void> {
    if (!isSameOrigin(headers)) {
      const hint = 'a proxy in front of the console must pass on the Host header, with its port';
      throw refusal('origin', new ApiError(403, 'the request comes from another origin', { hint }));
    }
    const challenge = { headers: { 'www-authenticate': 'Bearer' } };
    const token = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
    if (token === undefined) {
      throw new ApiError(401, 'the token is missing', {
        hint: 'send the header "Authorization: Bearer TOKEN"',
        ...challenge,
      });
    }
    const outcome = await gate.check(token, socket.remoteAddress ?? '');
    if (outcome === 'wrong') throw refusal('token', new ApiError(401, 'the token is wrong', challenge));
    if (outcome === 'busy') {
      throw new ApiError(429, 'too many wrong tokens have come from this address', { headers: { 'retry-after': '2' } });
    }
  }

  async function route(request: IncomingMessage, path: string): Promise<Reply> {
    const certificate = table.tls ? certificateOf(node.config) : undefined;
    if (!isKnownHost(request.headers, { hosts: table.hosts, certificate })) {
      const hint = 'use an IP address or localhost, or add the name to admin.hosts';
      throw refusal('host', new ApiError(403, 'the console is not served under this host name', { hint }));
    }
    // The page's own files hold nothing about the service, and a link from anywhere may lead to them.
    const file = PAGE_FILES.get(path);
    if (file) {
      checkMethod(request, 'GET');
      return [200, file.content, { 'content-type': file.type }];
    }
    if (!path.startsWith('/api/')) throw new ApiError(404, 'the paths are /, /api/…, /metrics, /healthz and /readyz');

    await checkAccess(request);
    const found = routes.get(path);
    if (!found)
      throw new ApiError(404, 'there is no such path', { hint: `the paths are ${[...routes.keys()].join(', ')}` });
    checkMethod(request, found.method);
    const query = Object.fromEntries(new URLSearchParams(request.url?.slice(path.length)));
    return json(200, await found.handle(found.method === 'POST' ? await readJson(request) : query));
  }

  function replyToError(error: unknown): Reply {
    if (error instanceof ApiError) {
      const { hint, field, headers } = error.details;
      return json(error.status, { error: error.message, hint, field } satisfies Failure, headers);
    }
    node.observer.log.writeSparingly('request.failed', { role: 'admin', error: reasonOf(error) });
    return json(500, { error: 'the request failed', hint: 'the log has the reason' } satisfies Failure);
  }

  return {
    async answer(request: IncomingMessage, path: string): Promise<Reply> {
      const [status, body, headers] = await route(request, path).catch(replyToError);
      return [status, body, { ...SECURITY_HEADERS, ...headers }];
    },
    /** Reads the token again, which is how it is changed. */
    async reload(next: AdminTable): Promise<void> {
      table = next;
      gate.setToken(await readToken());
    },
    close: () => history.stop(),
  };
}
