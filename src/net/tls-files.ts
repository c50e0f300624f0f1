// Certificates and their keys, as people save them. OpenSSL skips what it cannot read, or says why in a code.

import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import type { SecureContextOptions } from 'node:tls';
import { readData } from '../base/arguments.js';
import type { Data } from '../base/bytes.js';
import { invalidArgument, unlessRefused } from '../base/errors.js';
import { decodePemBody, isEncryptedPem, scanPem } from '../base/pem.js';
import { decodeTextLossily } from '../base/text.js';

const MAX_LENGTH = 4 << 20;

/** What an HTTPS server proves its name with: the contents of the files, not their paths. */
export interface ServerCertificate {
  /** The server's certificate, then any intermediate ones, in PEM; or one certificate in DER. */
  cert: Data;
  /** Its private key, not encrypted, in PEM or DER. */
  key: Data;
}

/** The contents of the blocks whose label ends so, whatever the text's encoding, indentation and line breaks. */
function blocksOf(bytes: Uint8Array, label: string, name: string): Buffer[] {
  if (bytes.length === 0) throw invalidArgument(`${name} is empty`);
  const blocks = scanPem(decodeTextLossily(bytes)).filter((block) => block.label.endsWith(label));
  return blocks.map((block) => {
    if (block.missingLine) throw invalidArgument(`${name} is cut short: a PEM block has no ${block.missingLine} line`);
    if (isEncryptedPem(block)) throw invalidArgument(`${name} is encrypted: decrypt it with "openssl pkey"`);
    return Buffer.from(decodePemBody(block) ?? []);
  });
}

function parseCertificates(input: unknown, name: string): X509Certificate[] {
  const bytes = readData(input, name, MAX_LENGTH);
  const blocks = blocksOf(bytes, 'CERTIFICATE', name);
  return (blocks.length > 0 ? blocks : [bytes]).map((der, index) => {
    const certificate = unlessRefused(() => new X509Certificate(der));
    if (certificate) return certificate;
    throw invalidArgument(
      blocks.length > 0
        ? `certificate ${index + 1} of ${name} is damaged`
        : `${name} must be the contents of a certificate file, in PEM or DER`,
    );
  });
}

/** One or more, each in clean PEM. */
export const readCertificates = (input: unknown, name: string): string[] => parseCertificates(input, name).map(String);

function parsePrivateKey(input: unknown): KeyObject {
  const bytes = readData(input, 'key', MAX_LENGTH);
  const [der = Buffer.from(bytes)] = blocksOf(bytes, 'PRIVATE KEY', 'key');
  for (const type of ['pkcs8', 'sec1', 'pkcs1'] as const) {
    const key = unlessRefused(() => createPrivateKey({ key: der, format: 'der', type }));
    if (key) return key;
  }
  throw invalidArgument('key must be the contents of a private key file, in PEM or DER');
}

/** @internal TLS 1.2 is the least that HTTP/2 allows (RFC 9113 §9.2). */
export function secureContextOptions(files: { cert?: unknown; key?: unknown }): SecureContextOptions {
  const chain = parseCertificates(files.cert, 'cert');
  const key = parsePrivateKey(files.key);
  if (!chain[0]?.checkPrivateKey(key)) throw invalidArgument('key does not belong to the first certificate of cert');
  return { cert: chain.join(''), key: key.export({ type: 'pkcs8', format: 'pem' }), minVersion: 'TLSv1.2' };
}
