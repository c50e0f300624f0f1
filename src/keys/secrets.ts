// Whether a file holds a private key of any kind, usable for HPKE or not, so that the command can protect it.

import { type PemBlock, scanPem } from '../base/pem.js';
import { decodeBase64, decodeHex, decodeText, decodeTextLossily } from '../base/text.js';
import { derShapeOf } from './asn1.js';
import { decodeCoseKeys, isPrivateCoseKey } from './cose.js';
import { fencedBlocks, splitPrefix, unquote } from './wrappers.js';

const OTHER_PRIVATE_KEYS = [
  /AGE-SECRET-KEY-(PQ-)?1[A-Z\d]{58}/,
  /type\.googleapis\.com\/google\.crypto\.tink\.\w{1,40}PrivateKey/,
  /^PuTTY-User-Key-File-/,
  // A data key pair of AWS KMS.
  /"PrivateKeyPlaintext"\s*:\s*"/,
  // The service's key store, and its master key file.
  /"format"\s*:\s*"hpkit-keyring"/,
  /^# hpkit master keys/,
];

/** The quotes are escaped if the JWK is inside a string, as in an environment file. */
const hasPrivateJwk = (text: string): boolean => /"kty\\*"/.test(text) && /"(d|priv)\\*"\s*:\s*\\*"/.test(text);

/** A manual or source code may have a BEGIN line too, but no base64 soon after it. */
const isPrivatePem = ({ label, body }: PemBlock): boolean =>
  label.includes('PRIVATE KEY') && /[A-Za-z\d+/\\]{40}/.test(body.slice(0, 400).replace(/\s*\n\s*/g, ''));

const PUBLIC_SHAPES = ['SPKI', 'X.509 certificate', 'PKCS#1'];

function isLabelledPrivate(bytes: Uint8Array, text: string): boolean {
  const shape = derShapeOf(bytes);
  return (
    (shape !== undefined && !PUBLIC_SHAPES.includes(shape)) ||
    decodeCoseKeys(bytes).some(isPrivateCoseKey) ||
    scanPem(text).some(isPrivatePem) ||
    hasPrivateJwk(text) ||
    OTHER_PRIVATE_KEYS.some((pattern) => pattern.test(text))
  );
}

/** Only the labels are looked at, so an encrypted or damaged key counts too. Raw bytes have no label, and never count. */
export function holdsPrivateKey(file: Uint8Array): boolean {
  const text = decodeTextLossily(file);
  if (isLabelledPrivate(file, text)) return true;
  return [text, ...fencedBlocks(text)].map(unquote).some((encoded) => {
    const decodings = [decodeHex(encoded), decodeBase64(encoded), splitPrefix(encoded)?.bytes];
    return decodings.some((bytes) => bytes && isLabelledPrivate(bytes, decodeTextLossily(bytes)));
  });
}

/** As `holdsPrivateKey`, but not for an archive or the like that has a key somewhere inside it. */
export const isPrivateKey = (file: Uint8Array): boolean =>
  decodeText(file) === undefined ? isLabelledPrivate(file, '') : holdsPrivateKey(file);
