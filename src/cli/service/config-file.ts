// From a file on disk to checked settings, or to one error that names the key and the mend.

import { closeSync, openSync, readSync } from 'node:fs';
import { parse, TomlError } from 'smol-toml';
import * as v from 'valibot';
import { decodeText } from '../../keys/text.js';
import { CliError, reasonOf } from '../errors.js';

const MAX_FILE_LENGTH = 1 << 20;
const MAX_DEPTH = 16;

/** A fault of one setting. `key` is its whole name: `keys.profiles[0].ttl`. */
export class SettingError extends Error {
  readonly hint: string | undefined;

  constructor(key: string, fault: string, hint?: string) {
    super(`${key}: ${fault}`);
    this.hint = hint;
  }
}

/** Reads no further than the limit, whatever the path leads to. Throws an error whose message is the reason alone. */
export function readSmallFile(path: string): Uint8Array {
  const bytes = new Uint8Array(MAX_FILE_LENGTH + 1);
  let length = 0;
  const file = openSync(path, 'r');
  try {
    for (let read = -1; read !== 0 && length < bytes.length; length += read) {
      read = readSync(file, bytes, length, bytes.length - length, null);
    }
  } finally {
    closeSync(file);
  }
  if (length > MAX_FILE_LENGTH) throw new Error('it is larger than 1 MiB');
  return bytes.slice(0, length);
}

/** With Unix's line ends, whichever it was saved with. */
function readTextFile(path: string): string {
  const text = decodeText(readSmallFile(path));
  if (text === undefined) throw new Error('it is not text in UTF-8 or UTF-16; save it as UTF-8');
  return text.replace(/\r+\n?/g, '\n');
}

/** The slips of word processors and of Windows, which the parser's own message would not explain. */
function hintFor(line: string): string | undefined {
  if (/[\u2018\u2019\u201c\u201d]/.test(line)) return 'use straight quotation marks (") in place of curly ones';
  if (/[^\S \t]|\p{Cf}/u.test(line)) return 'the line has a no-break space or an invisible character: type it again';
  if (/"[^"\\]*\\/.test(line)) return "put a path with backslashes in single quotes: 'C:\\hpkit\\cert.pem'";
  if (/=\s*(true|false|yes|no|on|off)\s*(#|$)/i.test(line)) return 'write true or false, in lower case';
  return /=\s*[^\s"'[{]/.test(line) ? 'text, addresses and durations go in quotation marks' : undefined;
}

function readToml(path: string): Record<string, unknown> {
  let text: string;
  try {
    text = readTextFile(path);
  } catch (cause) {
    throw new CliError(`cannot read ${path}: ${reasonOf(cause)}`, { cause });
  }
  try {
    return parse(text, { maxDepth: MAX_DEPTH });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the parser's message quotes the file, which may hold the database's password.
    const fault = error.message.replace(/^Invalid TOML document: |\n.*/gs, '');
    const hint = hintFor(text.split('\n')[error.line - 1] ?? '');
    throw new CliError(`${path}: line ${error.line}, column ${error.column}: not valid TOML: ${fault}`, { hint });
  }
}

function nameOf({ path }: v.BaseIssue<unknown>): string {
  const parts = [...(path ?? [])].map(({ key }) =>
    typeof key === 'number' ? `[${key}]` : `.${String(key).slice(0, 40)}`,
  );
  return parts.join('').slice(1);
}

/** Checks the file against `schema`, and passes the result through `finish`, which may throw a `SettingError`. */
export function readSettings<Settings, Result>(
  path: string,
  schema: v.GenericSchema<unknown, Settings>,
  finish: (settings: Settings) => Result,
): Result {
  const result = v.safeParse(schema, readToml(path), { abortEarly: true });
  try {
    if (result.success) return finish(result.output);
    const [issue] = result.issues;
    throw new SettingError(nameOf(issue), issue.message, issue.expected ?? undefined);
  } catch (error) {
    if (!(error instanceof SettingError)) throw error;
    throw new CliError(`${path}: ${error.message}`, { hint: error.hint });
  }
}
