// hpkit odoh demo

import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type DnsQuery, readQuery } from '../../dns/message.js';
import { nameToText } from '../../dns/names.js';
import { typeName } from '../../dns/records.js';
import { CONFIGS_PATH, defaultOdohSuite, OdohConfig } from '../../odoh/configs.js';
import { OdohRelay } from '../../odoh/relay.js';
import { OdohTarget } from '../../odoh/target.js';
import type { Transport } from '../../odoh/transport.js';
import { createClient } from '../../server/client.js';
import { formatEndpoint } from '../../server/endpoint.js';
import { HttpsClient } from '../../server/https-client.js';
import { listenHttps } from '../../server/https-listener.js';
import { listenStub } from '../../server/stub.js';
import { print, table } from '../terminal.js';
import { createCertificates } from './certificates.js';
import { answerFromDemoZone, DEMO_NAME } from './demo-zone.js';

/** What the servers really received for the latest query. */
interface Sightings {
  sealedQuery?: Uint8Array | undefined;
  sealedResponse?: Uint8Array;
  query?: Uint8Array;
  /** By the port that was connected to. */
  readonly peers: Map<number | undefined, string>;
}

/** What is to be undone at the end, in reverse order. */
type Cleanups = (() => unknown)[];

async function startRoles(seen: Sightings, cleanups: Cleanups) {
  const { ca, cert, key } = await createCertificates();
  const privateKey = defaultOdohSuite.kem.generateKey();
  const config = new OdohConfig(defaultOdohSuite, privateKey.publicKey);
  const resolve = (query: Uint8Array): Uint8Array => {
    seen.query = query;
    return answerFromDemoZone(query);
  };
  const target = await listenHttps(new OdohTarget({ keys: [{ config, privateKey }], resolve }), { cert, key });
  cleanups.push(() => target.close({ grace: 0 }));

  const https = new HttpsClient({ ca });
  cleanups.push(() => https.close());
  const transport: Transport = {
    async send(request) {
      const response = await https.send(request);
      Object.assign(seen, { sealedQuery: request.body, sealedResponse: response.body });
      return response;
    },
  };
  const relay = await listenHttps(new OdohRelay({ allow: [new URL(target.url).host], transport }), { cert, key });
  cleanups.push(() => relay.close({ grace: 0 }));

  const urls = { relay: `${relay.url}/proxy`, target: `${target.url}/dns-query` };
  // Pinned, so that the client never connects to the target.
  const client = createClient({ ...urls, ca, configs: [config], timeout: 30_000 });
  cleanups.push(() => client.close());
  const stub = await listenStub({ client });
  cleanups.push(() => stub.close({ grace: 0 }));
  return { ca, urls, client, target, relay, stub };
}

type Roles = Awaited<ReturnType<typeof startRoles>>;

/** The servers keep addresses from their handlers, so the demo asks Node who connected. */
async function watchingPeers<T>({ peers }: Sightings, work: () => Promise<T>): Promise<T> {
  const onConnection = (message: unknown): void => {
    const { localPort, remoteAddress, remotePort } = (message as { socket: Socket }).socket;
    peers.set(localPort, `${remoteAddress}:${remotePort}`);
  };
  subscribe('net.server.socket', onConnection);
  return work().finally(() => unsubscribe('net.server.socket', onConnection));
}

/** The end of a message is ciphertext, unlike its start. */
const sealed = (bytes: Uint8Array = new Uint8Array()): string =>
  `${bytes.length} sealed bytes, ...${Buffer.from(bytes.subarray(-6)).toString('hex')}`;

async function showOneQuery({ client, relay, target }: Roles, seen: Sightings): Promise<void> {
  const { values } = await watchingPeers(seen, () => client.resolve(DEMO_NAME));
  const { name, type } = (readQuery(seen.query as Uint8Array) as DnsQuery).question;
  const rows = [
    ['', 'The relay saw', 'The target saw'],
    ['who asks', `${seen.peers.get(relay.address.port)} (you)`, `${seen.peers.get(target.address.port)} (the relay)`],
    ['question', sealed(seen.sealedQuery), `${nameToText(name)} ${typeName(type)}`],
    ['answer', sealed(seen.sealedResponse), values.join(' ')],
  ];
  print(
    `Resolved ${DEMO_NAME} to ${values.join(' ')}, and no one server saw both who asked and what:`,
    '',
    ...indented(table(rows)),
  );
}

const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

function shellWord(text: string): string {
  if (/^[\w@%+=:,./-]+$/.test(text)) return text;
  return process.platform === 'win32' ? `"${text}"` : `'${text.replaceAll("'", "'\\''")}'`;
}

function showCommands({ ca, urls, target, stub }: Roles, cleanups: Cleanups): void {
  const folder = mkdtempSync(join(tmpdir(), 'hpkit-demo-'));
  cleanups.push(() => rmSync(folder, { recursive: true, force: true }));
  const caFile = join(folder, 'ca.pem');
  writeFileSync(caFile, ca);
  const commands = [
    `hpkit odoh query www.${DEMO_NAME} AAAA --relay ${urls.relay} --target ${urls.target} --ca ${shellWord(caFile)}`,
    `dig @${stub.address.host} -p ${stub.address.port} ${DEMO_NAME} MX`,
    `curl -s --cacert ${shellWord(caFile)} ${target.url}${CONFIGS_PATH} | hpkit inspect -`,
  ];
  print('', 'Try these in another terminal:', '', ...indented(commands), '', 'Serving until Ctrl-C.');
}

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export async function demo({ once }: { once?: boolean }): Promise<void> {
  const cleanups: Cleanups = [];
  const seen: Sightings = { peers: new Map() };
  try {
    const roles = await startRoles(seen, cleanups);
    const { urls, stub } = roles;
    const rows = [
      ['target', urls.target],
      ['relay', urls.relay],
      ['stub', `${formatEndpoint(stub.address)} (plain DNS, UDP and TCP)`],
    ];
    print('Started on loopback, with a throw-away CA:', '', ...indented(table(rows)), '');
    await showOneQuery(roles, seen);
    if (once) return;
    await new Promise((stop) => {
      for (const signal of STOP_SIGNALS) process.once(signal, stop);
      showCommands(roles, cleanups);
    });
  } finally {
    for (const cleanup of cleanups.reverse()) await cleanup();
  }
}
