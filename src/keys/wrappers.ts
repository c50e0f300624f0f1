// What people leave around a key when they copy it: quotes, a Markdown fence, a vendor's prefix.

import { invalidKey, unlessRefused } from '../base/errors.js';
import { decodeBase64, decodeHex } from '../base/text.js';
import { derShapeOf } from './asn1.js';
import { fitsAnyKem } from './raw.js';

/** A value as it is copied out of a shell script, an environment file, JSON or a line of Markdown. */
export function unquote(text: string): string {
  const trimmed = text.trim();
  const quote = /^(`{1,3}|["'])/.exec(trimmed)?.[0];
  if (!quote || !trimmed.endsWith(quote)) return trimmed;
  // A JSON string, as jq and the cloud providers' commands print one, has escapes too.
  const unescaped: string | undefined = quote === '"' ? unlessRefused(() => JSON.parse(trimmed)) : undefined;
  return (unescaped ?? trimmed.slice(quote.length, -quote.length)).trim();
}

/** The content of each fenced code block (CommonMark §4.5). A block with no closing fence goes on to the end. */
export function fencedBlocks(text: string): string[] {
  const parts = text.split(/^[ \t]*(?:`{3,9}|~{3,9})[^`~\n]{0,200}$/m);
  // In a chat message, the closing fence often stands on the key's last line.
  return parts.filter((_, i) => i % 2 === 1).map((block) => block.split('```', 1)[0] as string);
}

/** The content of the text's one code block, or `undefined` if it has none. */
export function unfence(text: string): string | undefined {
  const blocks = fencedBlocks(text);
  if (blocks.length > 1) throw invalidKey(`the input has ${blocks.length} Markdown code blocks: keep only the key's`);
  return blocks[0];
}

/** The shortest key, less the zeros that a scalar may have lost. */
const MIN_KEY_LENGTH = 28;

/** Base64url has "_" and "-" too. They end a prefix before DER, or after a word without which the length is a key's. */
function isKeyAfter(prefix: string, bytes: Uint8Array, text: string): boolean {
  if (!/[_-]$/.test(prefix)) return bytes.length >= MIN_KEY_LENGTH;
  if (derShapeOf(bytes)) return true;
  return /^[a-z_-]+$/.test(prefix) && fitsAnyKem(bytes.length) && !fitsAnyKem(decodeBase64(text)?.length ?? 0);
}

/** Splits "wallet-auth:MIGH…" or "sk_live_…". */
export function splitPrefix(text: string): { prefix: string; bytes: Uint8Array } | undefined {
  if (!/^[a-z]/i.test(text) || decodeHex(text)) return undefined;
  const start = /^[\w./+;:,="' -]{0,64}/.exec(text)?.[0] ?? '';
  // Only a few separators are tried, since each try decodes the whole text.
  const separators = [...start.matchAll(/[:,=_-](?= ?["']?[\w+/-]{16})/g)].slice(0, 8).reverse();
  for (const { index } of separators) {
    const [prefix, rest] = [text.slice(0, index + 1), unquote(text.slice(index + 1))];
    const bytes = decodeHex(rest) ?? decodeBase64(rest);
    if (bytes && isKeyAfter(prefix, bytes, text)) return { prefix, bytes };
  }
  return undefined;
}
