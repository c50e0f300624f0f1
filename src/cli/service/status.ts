// `hpkit status`: reads the admin API of a running service.

import { X509Certificate } from 'node:crypto';
import { unlessRefused } from '../../base/errors.js';
import { codeOf, HintedError, reasonOf } from '../../base/node/errors.js';
import { readSmallFile } from '../../base/node/small-file.js';
import { type Endpoint, formatEndpoint } from '../../net/endpoint.js';
import { readCertificates } from '../../net/tls-files.js';
import { readTokenFile } from '../../service/admin/access/token.js';
import type { Failure, Keys, LogLine, Pools, Status } from '../../service/admin/api-types.js';
import { type OwnListener, reachable, sendTo } from '../../service/admin/own-listener.js';
import { adminSection } from '../../service/admin/table.js';
import { readConfigText, readSettings } from '../../service/config/file.js';
import { certificates } from '../../service/config/network-values.js';
import { within } from '../../service/config/values.js';
import { UsageError } from '../errors.js';
import { print, printJson, tell } from '../terminal.js';
import { eventLines, keyLines, overviewLines, poolLines } from './status-report.js';

export interface StatusOptions {
  readonly config?: string;
  readonly url?: string;
  readonly tokenFile?: string;
  readonly ca?: string;
  readonly events?: string;
  readonly json?: boolean;
}

interface Service {
  readonly listener: OwnListener;
  /** What a proxy has put before `/api/`. */
  readonly prefix: string;
  readonly tokenFile: string | undefined;
}

/** Reads only [admin] and tls.cert, so it needs no right to the service's private keys. */
function serviceInConfig(path: string): Service {
  return readSettings(path, readConfigText(path), (tables, place) => {
    const { listen, tls, token_file: tokenFile } = adminSection.table(tables.admin ?? {}, within(place, 'admin'));
    const { cert } = (tables.tls ?? {}) as { cert?: unknown };
    const pinned = tls && new X509Certificate(certificates(cert, { ...place, key: 'tls.cert' }));
    return {
      listener: { ...reachable(listen[0] as Endpoint), tls: pinned ? { pinned } : undefined },
      prefix: '',
      tokenFile,
    };
  });
}

function readCa(path: string): string {
  try {
    return readCertificates(readSmallFile(path), 'the file').join('\n');
  } catch (cause) {
    throw new HintedError(`cannot use ${path}: ${reasonOf(cause)}`, { cause });
  }
}

function serviceAtUrl(text: string, ca: string | undefined): Omit<Service, 'tokenFile'> {
  // The URL is not quoted back, since the console's link has the token in it.
  const url = unlessRefused(() => new URL(text));
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new UsageError('--url must start with http:// or https://', { hint: 'for example, http://127.0.0.1:9090' });
  }
  const tls = url.protocol === 'https:' ? { ca: ca && readCa(ca) } : undefined;
  const listener = { host: url.hostname.replace(/[[\]]/g, ''), port: Number(url.port || (tls ? 443 : 80)), tls };
  return { listener, prefix: url.pathname.replace(/\/$/, '') };
}

function findService(path: string | undefined, { url, tokenFile, ca }: StatusOptions): Service & { token: string } {
  const configured = path === undefined ? undefined : serviceInConfig(path);
  const service = url === undefined ? configured : serviceAtUrl(url, ca);
  const file = tokenFile ?? configured?.tokenFile;
  if (!service || (!configured && file === undefined)) {
    throw new UsageError('give the configuration, or --url and --token-file', { hint: "see 'hpkit status --help'" });
  }
  if (file === undefined) {
    const hint = 'add token_file = "admin.token" to its [admin] table, and restart the service';
    throw new HintedError(`${path}: admin.token_file is not set, so the service has no API`, { hint });
  }
  if (service.listener.port === 0) {
    throw new HintedError(`${path}: admin.listen has port 0`, { hint: 'give --url, with the port that the log names' });
  }
  const token = readTokenFile(file);
  if (token !== undefined) return { ...service, tokenFile: file, token };
  throw new HintedError(`cannot read ${file}: no such file`, { hint: 'the service makes it at its first start' });
}

async function get<Result>({ listener, prefix, token }: Service & { token: string }, path: string): Promise<Result> {
  const where = `the service at ${formatEndpoint(listener)}`;
  const headers = { authorization: `Bearer ${token}` };
  const { status, body } = await sendTo(listener, `${prefix}/api/${path}`, headers).catch((cause) => {
    const hint = /CERT|SIGNATURE/.test(String(codeOf(cause)))
      ? 'use the name in its certificate, and give a private authority with --ca FILE'
      : 'check that it is running';
    throw new HintedError(`cannot reach ${where}: ${reasonOf(cause)}`, { hint, cause });
  });
  const json = unlessRefused(() => JSON.parse(Buffer.from(body).toString()));
  if (json && status === 200) return json;
  const { error = `it has no API (status ${status})`, hint }: Partial<Failure> = json ?? {
    hint: 'restart it after setting admin.token_file',
  };
  throw new HintedError(`${where}: ${error}`, {
    hint: status === 401 ? 'if the token file has changed, reload the service with SIGHUP' : hint,
  });
}

export async function status(config: string | undefined, options: StatusOptions): Promise<void> {
  if (config !== undefined && options.config !== undefined) throw new UsageError('give the configuration only once');
  const service = findService(config ?? options.config, options);
  const overview = await get<Status>(service, 'status');
  const [keys, { discovery }, log] = await Promise.all([
    // The rest matters most at the very time when the key store is down.
    get<Keys>(service, 'keys').catch((error) => tell('warning', `the keys are not shown: ${reasonOf(error)}`)),
    get<Pools>(service, 'pools'),
    options.events === undefined ? undefined : get<{ events: LogLine[] }>(service, `events?level=${options.events}`),
  ]);
  if (options.json) return printJson({ ...overview, keys: keys ?? null, discovery, ...log });
  const sections = [
    ...overviewLines(overview),
    ...(keys?.profiles.map(keyLines) ?? []),
    ...(discovery ? poolLines(discovery) : []),
    ...(log ? [eventLines(log.events)] : []),
  ];
  print(
    ...sections.filter((lines) => lines.length > 0).flatMap((lines, index) => (index > 0 ? ['', ...lines] : lines)),
  );
}
