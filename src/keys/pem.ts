// PEM: written as RFC 7468 §2 demands, and read as it is found in files, mail and environment variables.

import { invalidKey, unsupported } from '../base/errors.js';
import { leavesOf, readDer } from './asn1.js';
import { readSoleElement } from './der.js';
import { readCurve } from './oids.js';
import { type ClaimedKey, foreignKey, passwordProtected } from './parts.js';
import { decodeBase64 } from './text.js';

interface Block {
  readonly label: string;
  readonly body: string;
}

/** Enough for a key beside its public half and certificate. Each costs a scalar multiplication to compare. */
const MAX_KEYS = 4;

export const isPem = (text: string): boolean => /-----(BEGIN|END)\s/.test(text);

function readBlocks(text: string): Block[] {
  const blocks: Block[] = [];
  let open: { label: string; start: number } | undefined;
  for (const match of text.matchAll(/-----(BEGIN|END)\s([A-Z\d\s]{1,40})-----/g)) {
    const label = (match[2] as string).replace(/\s+/g, ' ');
    if (open) {
      if (match[1] !== 'END' || label !== open.label) break;
      blocks.push({ label, body: text.slice(open.start, match.index) });
    } else if (match[1] === 'END') {
      throw invalidKey(`the PEM block "${label}" has no BEGIN line`);
    }
    open = open ? undefined : { label, start: match.index + match[0].length };
  }
  if (open) throw invalidKey(`the PEM block "${open.label}" has no END line to match: it may have been cut short`);
  if (blocks.length === 0) throw invalidKey('the BEGIN and END lines of the PEM block are damaged');
  return blocks;
}

function decodeBody({ label, body }: Block): Uint8Array {
  // Base64 has no backslash, so each is an escape that a shell or JSON left behind: "\n", "\\r\\n", "\/".
  const der = decodeBase64(body.replace(/\\[nrt]?/g, ''));
  if (!der) throw invalidKey(`the PEM block "${label}" is damaged: its content is not base64`);
  return der;
}

/** The second form is OpenSSL's traditional one, with the headers of RFC 1421 §4.6.1. */
const isEncrypted = ({ label, body }: Block): boolean => label.startsWith('ENCRYPTED ') || body.includes('Proc-Type:');

const isCertificate = ({ label }: Block): boolean => /^(X509 )?CERTIFICATE$/.test(label);

function readKeyIn(der: Uint8Array, label: string): ClaimedKey {
  const key = readDer(der);
  if (!key) throw invalidKey(`the PEM block "${label}" is damaged: its content is no key in DER`);
  return key;
}

function readKeyBlock(block: Block): ClaimedKey {
  const foreign = /^(RSA|DSA|OPENSSH|PGP) /.exec(block.label)?.[1];
  if (foreign) throw foreignKey(foreign.replace('OPEN', ''));
  return readKeyIn(decodeBody(block), block.label);
}

/** Every key that the text offers as its own: those in key blocks, and that of a certificate chain's leaf. */
export function readPem(text: string, needsPrivate: boolean): ClaimedKey[] {
  const blocks = readBlocks(text);
  const keyBlocks = blocks.filter((block) => / KEY( BLOCK)?$/.test(block.label) && !isEncrypted(block));
  const leaves = leavesOf(blocks.filter(isCertificate).map(decodeBody));
  const count = keyBlocks.length + leaves.length;

  if ((needsPrivate || count === 0) && blocks.some(isEncrypted)) throw passwordProtected();
  if (count === 0) throw unsupported(`the PEM block "${blocks[0]?.label}" is neither a key nor a usable certificate`);
  if (count > MAX_KEYS) throw invalidKey(`the input holds ${count} keys: keep only the one to use`);

  const parameters = blocks.find(({ label }) => label === 'EC PARAMETERS');
  const withCurve = (key: ClaimedKey): ClaimedKey =>
    key.algorithm || !parameters ? key : { ...key, algorithm: readCurve(readSoleElement(decodeBody(parameters))) };
  return [...keyBlocks.map(readKeyBlock).map(withCurve), ...leaves.map((der) => readKeyIn(der, 'CERTIFICATE'))];
}

export function writePem(label: string, der: Uint8Array): string {
  const lines = btoa(String.fromCharCode(...der)).replace(/.{1,64}/g, '$&\n');
  return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
}
