// From a TOML file to checked settings, or to one error that names the key and has a hint.

import { dirname } from 'node:path';
import { parse, TomlError } from 'smol-toml';
import { HintedError, reasonOf } from '../../base/node/errors.js';
import { readSmallFile } from '../../base/node/small-file.js';
import { decodeText } from '../../base/text.js';
import { type Place, SettingError } from './values.js';

const MAX_DEPTH = 16;

export function readConfigText(path: string): string {
  try {
    const text = decodeText(readSmallFile(path));
    if (text === undefined) throw new Error('it is not text in UTF-8 or UTF-16; save it as UTF-8');
    return text;
  } catch (cause) {
    throw new HintedError(`cannot read ${path}: ${reasonOf(cause)}`, { cause });
  }
}

/** The mistakes of word processors and of Windows, which the parser's own message would not explain. */
function hintFor(line: string): string | undefined {
  if (/^ *(```|~~~)/.test(line)) return 'remove the lines of the Markdown code fence';
  if (/[\u2018\u2019\u201c\u201d]/.test(line)) return 'use straight quotation marks (") in place of curly ones';
  if (/[^\S \t]|\p{Cf}/u.test(line)) return 'the line has a no-break space or an invisible character: type it again';
  if (/"[^"\\]*\\/.test(line)) return "put a path with backslashes in single quotes: 'C:\\hpkit\\cert.pem'";
  if (/=\s*(true|false|yes|no|on|off)\s*(#|$)/i.test(line)) return 'write true or false, in lower case';
  return /=\s*[^\s"'[{]/.test(line) ? 'text, addresses and durations go in quotation marks' : undefined;
}

function parseToml(source: string, path: string): Record<string, unknown> {
  const text = source.replace(/\r+\n?/g, '\n');
  try {
    return parse(text, { maxDepth: MAX_DEPTH });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the parser's message quotes the file, which may hold the database's password.
    const reason = error.message.replace(/^Invalid TOML document: |\n.*/gs, '');
    const hint = hintFor(text.split('\n')[error.line - 1] ?? '');
    throw new HintedError(`${path}: line ${error.line}, column ${error.column}: not valid TOML: ${reason}`, { hint });
  }
}

/** Gives `read` the tables of `text`, which is the content of the file at `path`. */
export function readSettings<Result>(
  path: string,
  text: string,
  read: (tables: Record<string, unknown>, place: Place) => Result,
  files: Place['files'] = new Map(),
): Result {
  try {
    return read(parseToml(text, path), { key: '', folder: dirname(path), files });
  } catch (error) {
    if (error instanceof SettingError) error.message = `${path}: ${error.message}`;
    throw error;
  }
}
