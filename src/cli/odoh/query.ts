// hpkit odoh query

import { HpkeError } from '../../base/errors.js';
import { HintedError } from '../../base/node/errors.js';
import { type DnsMessage, readMessage } from '../../dns/message.js';
import { encodeName, lowerCaseName, nameToText } from '../../dns/names.js';
import type { DnsRecord } from '../../dns/presentation.js';
import { typeCode, typeName } from '../../dns/records.js';
import { createClient, type NodeClientOptions } from '../../dns-roles/client/create-client.js';
import { discoverTarget } from '../../dns-roles/client/discover.js';
import type { OdohClient } from '../../odoh/client.js';
import type { Pair } from '../../odoh/endpoints.js';
import { OdohError } from '../../odoh/errors.js';
import { configsIn } from '../../service/config/configs-file.js';
import { readAddresses, readCa, readTimeout } from '../connection-flags.js';
import { UsageError } from '../errors.js';
import { nameOfInput, readSmallInput } from '../files/input.js';
import { print, printJson, tell } from '../terminal.js';
import { digLines, flagNames } from './dig-format.js';

export interface QueryFlags {
  relay?: string[];
  target?: string[];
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
    ca: ca === undefined ? undefined : readCa(ca),
    ...(configs !== undefined && { configs: configsIn(readSmallInput(configs, 'configs'), nameOfInput(configs)) }),
  };
  if (discover === undefined) {
    if (target === undefined)
      throw new UsageError('there is no --target', { hint: 'name one, or find one with --discover' });
    return { ...common, target };
  }
  if (target && target.length > 1) throw new UsageError('--discover takes at most one --target');
  const found = await discoverTarget(discover, { target: target?.[0], timeout: common.timeout });
  // Through a relay the hints are of no use, and must not be taken for the relay's.
  return { ...common, ...found, addresses: { ...(direct && found.addresses), ...common.addresses } };
}

function hintFor({ code, hop, status }: OdohError, flags: QueryFlags): string | undefined {
  // With a status it is the relay that did not accept the target's certificate.
  if (code === 'CERTIFICATE' && status === undefined)
    return flags.ca ? `check that ${flags.ca} signed it, for that name` : 'give a private CA with --ca';
  if (code === 'UNKNOWN_KEY' && flags.configs)
    return `if the target has changed its keys, save its configs to ${flags.configs} again`;
  if (hop === 'relay' && status === 403)
    return 'a relay serves only the targets on its allow list, spelt as they are there';
  if (status === 404) return `check the ${hop}'s URL`;
  return code === 'TIMEOUT' && status === undefined ? 'wait longer with --timeout' : undefined;
}

/** Data that is only bytes is left out, since `text` shows it. */
const jsonOf = (records: readonly DnsRecord[]): object[] =>
  records.map((record) => ({ ...record, data: record.data instanceof Uint8Array ? undefined : record.data }));

async function ask(client: OdohClient, question: { name: string; type: string }, flags: QueryFlags): Promise<void> {
  // The configs come first, so that the time shown is that of the query alone.
  await client.configs();
  const start = performance.now();
  const result = await client.resolve(question.name, question.type, { dnssec: flags.dnssec });
  const milliseconds = Math.round(performance.now() - start);

  const message = readMessage(result.message) as DnsMessage;
  const { target, relay: usedRelay } = client.lastPair as Pair;
  const relay = usedRelay?.url.origin ?? null;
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
    // The question is checked before anything is sent.
    const question = { name: nameToText(lowerCaseName(encodeName(name))), type: typeName(typeCode(type)) };
    client = createClient(await clientOptionsOf(flags));
    await ask(client, question, flags);
  } catch (cause) {
    if (cause instanceof HpkeError) throw new UsageError(cause.message, { cause });
    throw cause instanceof OdohError ? new HintedError(cause.message, { hint: hintFor(cause, flags), cause }) : cause;
  } finally {
    client?.close();
  }
}
