// PEM: written as RFC 7468 §2 demands, and read as it is found in files, mail and environment variables.

import { toBase64 } from '../base/bytes.js';
import { invalidKey, unsupported } from '../base/errors.js';
import { decodePemBody, isEncryptedPem, type PemBlock, scanPem } from '../base/pem.js';
import { leavesOf, readDer } from './asn1.js';
import { readSoleElement } from './der.js';
import { readCurve } from './oids.js';
import { type ClaimedKey, readUsable } from './parts.js';
import { foreignKey, passwordProtected, sshPrivateKey } from './refusals.js';

export const isPem = (text: string): boolean => /-----(BEGIN|END)\s/.test(text);

function readBlocks(text: string): PemBlock[] {
  const blocks = scanPem(text);
  if (blocks.length === 0) throw invalidKey('the BEGIN and END lines of the PEM block are damaged');
  const { label, missingLine } = blocks.find((block) => block.missingLine) ?? {};
  if (missingLine) throw invalidKey(`the PEM block "${label}" has no ${missingLine} line: it may have been cut short`);
  return blocks;
}

function decodeBody(block: PemBlock): Uint8Array {
  const der = decodePemBody(block);
  if (!der) throw invalidKey(`the PEM block "${block.label}" is damaged: its content is not base64`);
  return der;
}

const isCertificate = ({ label }: PemBlock): boolean => /^(X509 )?CERTIFICATE$/.test(label);

function readKeyIn(der: Uint8Array, label: string): ClaimedKey {
  const key = readDer(der);
  if (!key) throw invalidKey(`the PEM block "${label}" is damaged: its content is no key in DER`);
  return key;
}

function readKeyBlock(block: PemBlock): ClaimedKey {
  const foreign = /^(RSA|DSA|OPENSSH|PGP) /.exec(block.label)?.[1];
  if (foreign) throw foreign === 'OPENSSH' ? sshPrivateKey() : foreignKey(foreign);
  return readKeyIn(decodeBody(block), block.label);
}

/** Every key that the text offers as its own: those in key blocks, and that of a certificate chain's leaf. */
export function readPem(text: string, needsPrivate: boolean): ClaimedKey[] {
  const blocks = readBlocks(text);
  const keyBlocks = blocks.filter((block) => / KEY( BLOCK)?$/.test(block.label) && !isEncryptedPem(block));
  const leaves = leavesOf(blocks.filter(isCertificate).map(decodeBody));
  const count = keyBlocks.length + leaves.length;

  if ((needsPrivate || count === 0) && blocks.some(isEncryptedPem)) {
    const [first, second] = blocks.filter(({ label }) => label.endsWith('PRIVATE KEY'));
    if (second) throw invalidKey('the input holds several private keys: keep only the one to use');
    throw passwordProtected(first?.label === 'ENCRYPTED PRIVATE KEY' ? decodeBody(first) : undefined);
  }
  if (count === 0) throw unsupported(`the PEM block "${blocks[0]?.label}" is neither a key nor a usable certificate`);

  const parameters = blocks.find(({ label }) => label === 'EC PARAMETERS');
  const withCurve = (key: ClaimedKey): ClaimedKey =>
    key.algorithm || !parameters ? key : { ...key, algorithm: readCurve(readSoleElement(decodeBody(parameters))) };
  return [...readUsable(keyBlocks, readKeyBlock).map(withCurve), ...leaves.map((der) => readKeyIn(der, 'CERTIFICATE'))];
}

export function writePem(label: string, der: Uint8Array): string {
  const lines = toBase64(der).replace(/.{1,64}/g, '$&\n');
  return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
}
