import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Service } from '../../dist/service/service.js';
import { writeConfig } from '../support/service.js';

// Each service listens for the process's crash, and one test file starts many.
process.setMaxListeners(50);

export const ADMIN_TABLE = '[admin]\nlisten = 0\ntoken_file = "admin.token"\n';

export const tokenOf = (path) => readFileSync(join(dirname(path), 'admin.token'), 'utf8').trim();

/** A client of the API. A `body` makes the request a POST. Unlike `fetch`, it sends any header that it is given. */
export function apiClient(port, token) {
  return async (path, body, headers = {}) => {
    const all = { authorization: `Bearer ${token}`, 'content-type': 'application/json', ...headers };
    const outgoing = request(`http://127.0.0.1:${port}${path}`, {
      method: body === undefined ? 'GET' : 'POST',
      headers: Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined)),
    }).end(typeof body === 'object' ? JSON.stringify(body) : body);
    const [response] = await once(outgoing, 'response');
    const content = await text(response);
    const json = response.headers['content-type'] === 'application/json' ? JSON.parse(content) : undefined;
    return { status: response.statusCode, headers: response.headers, text: content, json };
  };
}

/** Runs a service in this process until the test ends. */
export async function startNode(t, toml, files) {
  const path = writeConfig(toml, files);
  const service = new Service(path, { logToStdout: false });
  t.after(() => service.close());
  await service.start();
  const { port } = service.addresses.admin[0];
  const token = service.config.admin.token_file && tokenOf(path);
  return {
    service,
    path,
    port,
    token,
    api: apiClient(port, token),
    file: () => readFileSync(path, 'utf8'),
    events: (name) => service.recentLog.filter(({ event }) => event === name),
  };
}
