// hpkit ohttp fetch

import { STATUS_CODES } from 'node:http';
import { utf8 } from '../../base/bytes.js';
import { HpkeError } from '../../base/errors.js';
import { HintedError, reasonOf } from '../../base/node/errors.js';
import { printable } from '../../base/printable.js';
import { decodeUtf8Lossily } from '../../base/text.js';
import {
  type BinaryRequest,
  type BinaryResponse,
  type Field,
  type InformationalResponse,
  isWhole,
  type Streamed,
  valuesOf,
} from '../../ohttp/bhttp/message.js';
import { decodedContent } from '../../ohttp/client/content-codings.js';
import { KEY_REFUSED, mayLackChunks } from '../../ohttp/client/failures.js';
import { followRedirects } from '../../ohttp/client/redirects.js';
import { OhttpError } from '../../ohttp/errors.js';
import type { KeyConfig } from '../../ohttp/messages/key-config.js';
import { parseSavedKeys } from '../../ohttp/messages/saved-keys.js';
import { createClient, type NodeClientOptions } from '../../ohttp-node/create-client.js';
import { readAddresses, readCa, readTimeout } from '../connection-flags.js';
import { UsageError } from '../errors.js';
import { nameOfInput, readSmallInput } from '../files/input.js';
import { binaryOnTerminal, defaultsToTerminal, openOutput, publishAll, type Sink } from '../files/output.js';
import { checkPaths } from '../files/paths.js';
import { tell } from '../terminal.js';
import { fileOf, type RequestFlags, readRequest } from './request.js';

export interface FetchFlags extends RequestFlags {
  relay?: string;
  keys?: string;
  gateway?: string;
  include?: true;
  location?: true;
  fail?: true;
  output?: string;
  pad?: string;
  ca?: string;
  address?: string[];
  timeout: string;
}

/** The exit status of `curl --fail`. */
const HTTP_ERROR_STATUS = 22;

function readKeys(path: string): KeyConfig[] {
  const file = readSmallInput(path, "a gateway's keys");
  try {
    return parseSavedKeys(file);
  } catch (cause) {
    const hint = 'save them with: curl -o FILE https://GATEWAY/.well-known/ohttp-gateway';
    throw new HintedError(`cannot use ${nameOfInput(path)}: ${reasonOf(cause)}`, { hint, cause });
  }
}

function clientOptionsOf(flags: FetchFlags): NodeClientOptions {
  const { relay, keys, gateway, chunked, pad, ca } = flags;
  if (relay === undefined) throw new UsageError('there is no --relay', { hint: 'name one, or try: hpkit ohttp demo' });
  if (pad !== undefined && !/^\d+$/.test(pad)) throw new UsageError('--pad must be a number of bytes');
  if (keys === undefined && gateway === undefined) {
    throw new UsageError("the gateway's keys are missing", {
      hint: 'give a file with --keys, or fetch them with --gateway',
    });
  }
  return {
    relay,
    ...(keys === undefined ? { gateway } : { keys: readKeys(keys) }),
    chunked,
    date: !flags.header?.some((line) => /^date:\s*$/i.test(line)),
    padding: pad === undefined ? undefined : Number(pad),
    timeout: readTimeout(flags.timeout),
    addresses: readAddresses(flags.address),
    ca: ca === undefined ? undefined : readCa(ca),
  };
}

function hintFor({ code, hop, status, message, retryAfter }: OhttpError, flags: FetchFlags): string | undefined {
  // With a status it is the relay that did not accept the gateway's certificate.
  if (code === 'CERTIFICATE' && status === undefined) {
    return flags.ca ? `check that ${flags.ca} signed it, for that name` : 'give a private CA with --ca';
  }
  if (code === 'TOO_LARGE' && !flags.chunked) return 'stream it with --chunked';
  if (status === 404) return `check the ${hop}'s URL`;
  if (code === 'TIMEOUT' && status === undefined) return 'wait longer with --timeout';
  if (retryAfter !== undefined) return `try again in ${Math.ceil(retryAfter / 1000)} s`;
  // One remedy for each cause that the message names.
  const isOpen = !message.startsWith(KEY_REFUSED);
  const remedies = [
    isOpen &&
      status === 401 &&
      'check whether a server on the way wants credentials, which -H and -u give only to the origin',
    isOpen && flags.chunked && mayLackChunks(status) && 'try without --chunked',
    code === 'UNKNOWN_KEY' && flags.keys && `if the gateway has changed its keys, save them to ${flags.keys} again`,
  ];
  return remedies.filter(Boolean).join('; ') || undefined;
}

/** A field's bytes are the server's, and are most likely UTF-8. */
const fieldLines = (fields: readonly Field[]): string =>
  fields.map(([name, value]) => `${name}: ${printable(decodeUtf8Lossily(Buffer.from(value, 'latin1')))}\r\n`).join('');

const headLines = ({ status, headers }: InformationalResponse): string =>
  `${`HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`.trimEnd()}\r\n${fieldLines(headers)}\r\n`;

/** A terminal shows the body's text, and obeys nothing in it but line ends and tabs. */
function terminalText(): (piece?: Uint8Array) => Uint8Array {
  const decoder = new TextDecoder();
  return (piece) => {
    if (piece?.includes(0)) throw binaryOnTerminal('');
    const text = decoder.decode(piece, { stream: piece !== undefined });
    return utf8(text.replaceAll('\r', '').replace(/[^\n\t]+/g, printable));
  };
}

async function showBody(
  { content, trailers }: Streamed<BinaryResponse>,
  output: Sink,
  flags: FetchFlags,
): Promise<void> {
  const forTerminal = defaultsToTerminal(flags.output) ? terminalText() : undefined;
  for await (const piece of isWhole(content) ? [content] : content) await output.write([forTerminal?.(piece) ?? piece]);
  if (forTerminal) await output.write([forTerminal()]);
  if (flags.include) await output.write([utf8(fieldLines(trailers))]);
}

/** The gateway's 502 in place of a large download would otherwise pass for the download. */
const isTooLarge = ({ headers }: Streamed<BinaryResponse>): boolean =>
  valuesOf(headers, 'proxy-status').includes('gateway; error=http_response_body_size');

async function run(url: string | undefined, flags: FetchFlags): Promise<void> {
  const files = [
    ...flags.data.map((data, index) => [`data file ${index + 1}`, fileOf(data)]),
    ...(flags.header ?? []).map((header, index) => [`header ${index + 1}`, /^@(.*)/s.exec(header)?.[1]]),
  ];
  checkPaths({ '--keys': flags.keys, '--ca': flags.ca, ...Object.fromEntries(files) }, { '-o': flags.output });
  const client = createClient(clientOptionsOf(flags));
  try {
    const request = await readRequest(url, flags);
    // Before anything is sent, since a request cannot be taken back.
    const output = await openOutput(flags.output);
    const send = async (message: Streamed<BinaryRequest>) => {
      const response = await client.exchange(message, Boolean(flags.chunked));
      const heads = flags.include || flags.head ? [...response.informational, response] : [];
      await output.write(heads.map((head) => utf8(headLines(head))));
      return response;
    };
    const { response } = await followRedirects(request, flags.location ? 'follow' : 'manual', send);
    if (isTooLarge(response))
      tell('warning', 'the response is too large for a whole message; stream it with --chunked');
    if (flags.fail && response.status >= 400) {
      tell('error', `the response has status ${response.status}`);
      process.exitCode = HTTP_ERROR_STATUS;
      return;
    }
    const content = flags.compressed ? decodedContent(response) : response.content;
    if (!flags.head) await showBody({ ...response, content }, output, flags);
    await output.end();
    await publishAll(output);
  } finally {
    client.close();
  }
}

/** Any sealed response is a success, whatever its status, as it is for curl. */
export async function fetchCommand(url: string | undefined, flags: FetchFlags): Promise<void> {
  try {
    await run(url, flags);
  } catch (cause) {
    if (cause instanceof HpkeError) throw new UsageError(cause.message, { cause });
    throw cause instanceof OhttpError ? new HintedError(cause.message, { hint: hintFor(cause, flags), cause }) : cause;
  }
}
