// hpkit odoh query

import { HpkeError } from '../../base/errors.js';
import { type DnsMessage, readMessage } from '../../dns/message.js';
import { encodeName, lowerCaseName, nameToText } from '../../dns/names.js';
import type { DnsRecord } from '../../dns/presentation.js';
import { typeCode, typeName } from '../../dns/records.js';
import type { OdohClient } from '../../odoh/client.js';
import { readRelayUrl, readTargetUrl } from '../../odoh/endpoints.js';
import { OdohError } from '../../odoh/errors.js';
import { createClient, type NodeClientOptions } from '../../server/client.js';
import { discoverTarget } from '../../server/discover.js';
import { readCertificates } from '../../server/pem.js';
import { CliError, reasonOf, UsageError } from '../errors.js';
import { nameOfInput, readSmallFile } from '../files/input.js';
import { print, printJson, tell } from '../terminal.js';
import { configsIn } from './configs-file.js';
import { digLines, flagNames } from './dig-format.js';

export interface QueryFlags {
  relay?: string;
  target?: string;
  ca?: string;
  configs?: string;
  discover?: string;
  direct?: true;
  address?: string[];
  timeout: string;
  dnssec?: true;
  short?: true;
  json?: true;
}

const MAX_TIMEOUT = 3600;

function readTimeout(text: string): number {
  const seconds = /^(\d+\.?\d*|\.\d+)s?$/.test(text) ? Number.parseFloat(text) : 0;
  if (seconds > 0 && seconds <= MAX_TIMEOUT) return Math.ceil(seconds * 1000);
  throw new UsageError(`--timeout must be a number of seconds up to ${MAX_TIMEOUT}, got '${text}'`);
}

function readAddresses(pins: readonly string[] = []): Record<string, string[]> {
  const addresses = new Map<string, string[]>();
  for (const pin of pins) {
    const [, host, address] = /^([^=]+)=\[?([^=[\]]+)\]?$/.exec(pin) ?? [];
    if (!host || !address) throw new UsageError(`--address must be like relay.example=192.0.2.1, got '${pin}'`);
    addresses.set(host, [...(addresses.get(host) ?? []), address]);
  }
  return Object.fromEntries(addresses);
}

async function readCa(path: string): Promise<string> {
  const file = await readSmallFile(path, 'certificates');
  try {
    return readCertificates(file, nameOfInput(path)).join('\n');
  } catch (cause) {
    throw new CliError(reasonOf(cause), { cause });
  }
}

async function clientOptionsOf(flags: QueryFlags): Promise<NodeClientOptions> {
  const { relay, direct, target, discover, ca, configs } = flags;
  if (relay === undefined && !direct) {
    throw new UsageError('there is no --relay', { hint: 'name one; with --direct instead, the target sees who asks' });
  }
  const common = {
    relay,
    direct,
    timeout: readTimeout(flags.timeout),
    addresses: readAddresses(flags.address),
    ca: ca === undefined ? undefined : await readCa(ca),
    ...(configs !== undefined && { configs: configsIn(await readSmallFile(configs, 'configs'), nameOfInput(configs)) }),
  };
  if (discover === undefined) {
    if (target === undefined)
      throw new UsageError('there is no --target', { hint: 'name one, or find one with --discover' });
    return { ...common, target };
  }
  const found = await discoverTarget(discover, { target, timeout: common.timeout });
  // Through a relay the hints are of no use, and must not be taken for the relay's.
  return { ...common, ...found, addresses: { ...(direct && found.addresses), ...common.addresses } };
}

function hintFor({ code, hop, status }: OdohError, flags: QueryFlags): string | undefined {
  // With a status it is the relay that did not accept the target's certificate.
  if (code === 'CERTIFICATE' && status === undefined)
    return flags.ca ? `check that ${flags.ca} signed it, for that name` : 'give a private CA with --ca';
  if (code === 'UNKNOWN_KEY' && flags.configs)
    return `the target has changed its keys: save its configs to ${flags.configs} again`;
  if (hop === 'relay' && status === 403)
    return 'a relay serves only the targets on its allow list, spelt as they are there';
  if (status === 404) return `check the ${hop}'s URL`;
  return code === 'TIMEOUT' && status === undefined ? 'wait longer with --timeout' : undefined;
}

/** Bytes are in `text` already. */
const jsonOf = (records: readonly DnsRecord[]): object[] =>
  records.map((record) => ({ ...record, data: record.data instanceof Uint8Array ? undefined : record.data }));

async function ask(
  client: OdohClient,
  question: { name: string; type: string },
  options: NodeClientOptions,
  flags: QueryFlags,
): Promise<void> {
  // First, so that the time is that of the query alone.
  await client.configs();
  const start = performance.now();
  const result = await client.resolve(question.name, question.type, { dnssec: flags.dnssec });
  const milliseconds = Math.round(performance.now() - start);

  const message = readMessage(result.message) as DnsMessage;
  const target = readTargetUrl(options.target);
  const relay = flags.direct ? null : readRelayUrl(options.relay, target).origin;
  if (flags.short) {
    // Otherwise a failure would look like a name with no such records.
    if (result.rcode !== 'NOERROR') tell('note', `the status is ${result.rcode}`);
    return print(...result.answers.map(({ text }) => text));
  }
  if (flags.json) {
    const [answers, authorities, additionals] = [result.answers, result.authorities, result.additionals].map(jsonOf);
    const flagList = flagNames(message);
    return printJson({
      question,
      rcode: result.rcode,
      flags: flagList,
      answers,
      authorities,
      additionals,
      milliseconds,
      relay,
      target,
    });
  }
  print(
    ...digLines(message),
    `;; Query time: ${milliseconds} msec`,
    `;; RELAY: ${relay ?? 'none, so the target saw who asked'}`,
    `;; TARGET: ${target}`,
    `;; MSG SIZE  rcvd: ${result.message.length}`,
  );
}

/** Any DNS answer is a success, NXDOMAIN too, as it is for dig. */
export async function query(name: string, type: string, flags: QueryFlags): Promise<void> {
  let client: OdohClient | undefined;
  try {
    // Before anything is sent.
    const question = { name: nameToText(lowerCaseName(encodeName(name))), type: typeName(typeCode(type)) };
    const options = await clientOptionsOf(flags);
    client = createClient(options);
    await ask(client, question, options, flags);
  } catch (cause) {
    if (cause instanceof HpkeError) throw new UsageError(cause.message, { cause });
    throw cause instanceof OdohError ? new CliError(cause.message, { hint: hintFor(cause, flags), cause }) : cause;
  } finally {
    client?.close();
  }
}
