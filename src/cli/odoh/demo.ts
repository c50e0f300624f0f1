// hpkit odoh demo

import { join } from 'node:path';
import type { DnsQuery } from '../../dns/message.js';
import { nameToText } from '../../dns/names.js';
import { typeName } from '../../dns/records.js';
import type { Transport } from '../../http/transport.js';
import { listenDns } from '../../net/dns/listener.js';
import { type Endpoint, formatEndpoint } from '../../net/endpoint.js';
import { HttpsClient } from '../../net/https-client/client.js';
import { OdohClient } from '../../odoh/client.js';
import { CONFIGS_PATH, encodeConfigs, OdohConfig } from '../../odoh/configs.js';
import { readTokenFile } from '../../service/admin/access/token.js';
import { type Cleanups, indented, runDemo, scratchFolder, sealed, shellWord, watchingPeers } from '../demo-support.js';
import { print, table } from '../terminal.js';
import { PROBE_NAME, startDemoService } from './demo-service.js';
import { startTraffic } from './demo-traffic.js';
import { answerFromDemoZone, DEMO_NAME } from './demo-zone.js';

/** What really passed between the servers for the latest query. */
interface Sightings {
  sealedQuery?: Uint8Array | undefined;
  sealedResponse?: Uint8Array;
  /** As the target passed it on to its resolver. */
  question?: string;
  /** By the port that was connected to. */
  readonly peers: Map<number | undefined, string>;
}

async function startRoles(seen: Sightings, cleanups: Cleanups) {
  const resolver = await listenDns(({ question, bytes }: DnsQuery) => {
    const name = nameToText(question.name);
    if (name !== `${PROBE_NAME}.`) seen.question = `${name} ${typeName(question.type)}`;
    return answerFromDemoZone(bytes);
  });
  cleanups.push(() => resolver.close({ grace: 0 }));
  const folder = scratchFolder(cleanups);
  const { service, ca } = await startDemoService(folder, formatEndpoint(resolver.address), cleanups);
  const addressOf = (role: string) => service.addresses[role]?.[0] as Endpoint;

  const https = new HttpsClient({ ca });
  cleanups.push(() => https.close());
  const transport: Transport = {
    async send(request) {
      const response = await https.send(request);
      Object.assign(seen, { sealedQuery: request.body, sealedResponse: response.body });
      return response;
    },
  };
  const urls = {
    relay: `https://${formatEndpoint(addressOf('relay'))}/proxy`,
    target: `https://${formatEndpoint(addressOf('target'))}/dns-query`,
  };
  // The keys come straight from the keyring, so that the client never connects to the target.
  const fetchConfigs = async () =>
    encodeConfigs((service.keyring?.current ?? []).map(({ suite, publicKey }) => new OdohConfig(suite, publicKey)));
  const client = new OdohClient({ ...urls, transport, fetchConfigs, timeout: 30_000 });
  cleanups.push(() => client.close());
  return { folder, urls, client, addressOf };
}

type Roles = Awaited<ReturnType<typeof startRoles>>;

async function showOneQuery({ client, addressOf }: Roles, seen: Sightings): Promise<void> {
  const { values } = await watchingPeers(seen.peers, () => client.resolve(DEMO_NAME));
  const peerOf = (role: string): string | undefined => seen.peers.get(addressOf(role).port);
  const rows = [
    ['', 'The relay saw', 'The target saw'],
    ['who asks', `${peerOf('relay')} (you)`, `${peerOf('target')} (the relay)`],
    ['question', sealed(seen.sealedQuery), seen.question ?? ''],
    ['answer', sealed(seen.sealedResponse), values.join(' ')],
  ];
  print(
    `Resolved ${DEMO_NAME} to ${values.join(' ')}, and no one server saw both who asked and what:`,
    '',
    ...indented(table(rows)),
  );
}

function showCommands({ folder, urls, addressOf }: Roles): void {
  const caFile = shellWord(join(folder, 'ca.pem'));
  const tokenFile = join(folder, 'admin.token');
  const stub = addressOf('stub');
  const admin = `http://${formatEndpoint(addressOf('admin'))}`;
  const commands = [
    `hpkit odoh query www.${DEMO_NAME} AAAA --relay ${urls.relay} --target ${urls.target} --ca ${caFile}`,
    `dig @${stub.host} -p ${stub.port} ${DEMO_NAME} MX`,
    `curl -s --cacert ${caFile} ${new URL(CONFIGS_PATH, urls.target)} | hpkit inspect -`,
    `hpkit status --url ${admin} --token-file ${shellWord(tokenFile)}`,
  ];
  print(
    ...['', 'Try these in another terminal:', '', ...indented(commands)],
    ...['', 'Open the console in a browser:', '', `  ${admin}/#token=${readTokenFile(tokenFile)}`],
    ...['', 'Serving until Ctrl-C.'],
  );
}

export const demo = ({ once }: { once?: boolean }): Promise<void> =>
  runDemo(async (cleanups, stopped) => {
    const seen: Sightings = { peers: new Map() };
    const roles = await startRoles(seen, cleanups);
    const { urls, client, addressOf } = roles;
    const rows = [
      ['target', urls.target],
      ['relay', urls.relay],
      ['stub', `${formatEndpoint(addressOf('stub'))} (plain DNS, UDP and TCP)`],
    ];
    print('Started on loopback, with a throw-away CA:', '', ...indented(table(rows)), '');
    await showOneQuery(roles, seen);
    if (once) return;
    cleanups.push(startTraffic(client, addressOf('stub'), addressOf('discovery')));
    showCommands(roles);
    await stopped;
  });
