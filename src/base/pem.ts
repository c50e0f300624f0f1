// Finds PEM blocks (RFC 7468) in text as it comes from files, mail and environment variables.

import { decodeBase64 } from './text.js';

export interface PemBlock {
  readonly label: string;
  readonly body: string;
  /** Set if the block lacks one of its two boundary lines. With no END line, its body is the rest of the text. */
  readonly missingLine?: 'BEGIN' | 'END';
}

export function scanPem(text: string): PemBlock[] {
  const blocks: PemBlock[] = [];
  for (const { 0: line, 1: kind, 2: words = '', index } of text.matchAll(/-----(BEGIN|END)\s([A-Z\d\s]{1,40})-----/g)) {
    const label = words.replace(/\s+/g, ' ');
    const last = blocks[blocks.length - 1];
    if (kind === 'END' && last?.missingLine === 'END' && last.label === label) {
      blocks[blocks.length - 1] = { label, body: last.body.slice(0, index - text.length) };
    } else if (kind === 'END') blocks.push({ label, body: '', missingLine: 'BEGIN' });
    else blocks.push({ label, body: text.slice(index + line.length), missingLine: 'END' });
  }
  return blocks;
}

/** Base64 has no backslash, so each one is an escape that a shell or JSON left behind: "\n", "\\r\\n", "\/". */
export const decodePemBody = ({ body }: PemBlock): Uint8Array | undefined =>
  decodeBase64(body.replace(/\\[nrt]?/g, ''));

/** The second form is OpenSSL's traditional one, with the headers of RFC 1421 §4.6.1. */
export const isEncryptedPem = ({ label, body }: PemBlock): boolean =>
  label.startsWith('ENCRYPTED ') || body.includes('Proc-Type:');
