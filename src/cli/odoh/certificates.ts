// A throw-away certificate authority, for servers on loopback.

// Must come first: the certificate library needs it when it loads.
import 'reflect-metadata';
import { KeyObject, type webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY = 86_400_000;

/** In PEM. */
export interface Certificates {
  readonly ca: string;
  readonly cert: string;
  readonly key: string;
}

const generateKeys = (extractable: boolean): Promise<CryptoKeyPair> =>
  crypto.subtle.generateKey(ALGORITHM, extractable, ['sign', 'verify']);

/**
 * A new authority and one server certificate from it, for these host names and addresses. The authority's key cannot
 * be exported and is dropped, so trusting it means trusting that certificate and no other.
 */
export async function createCertificates(
  names: readonly string[] = ['localhost', '127.0.0.1', '::1'],
  { notAfter = new Date(Date.now() + 30 * DAY) }: { notAfter?: Date } = {},
): Promise<Certificates> {
  const [authorityKeys, serverKeys] = await Promise.all([generateKeys(false), generateKeys(true)]);
  const notBefore = new Date(Math.min(Date.now(), notAfter.getTime()) - DAY);
  const common = { notBefore, notAfter, signingAlgorithm: ALGORITHM };
  const authority = await x509.X509CertificateGenerator.createSelfSigned({
    ...common,
    // Two authorities of one name in a trust store would be taken for each other.
    name: `CN=hpkit throw-away CA ${crypto.randomUUID().slice(0, 8)}`,
    keys: authorityKeys,
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
      await x509.SubjectKeyIdentifierExtension.create(authorityKeys.publicKey),
    ],
  });
  const server = await x509.X509CertificateGenerator.create({
    ...common,
    subject: 'CN=hpkit throw-away server',
    issuer: authority.subject,
    publicKey: serverKeys.publicKey,
    signingKey: authorityKeys.privateKey,
    extensions: [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
      new x509.SubjectAlternativeNameExtension(
        names.map((value): x509.JsonGeneralName => ({ type: isIP(value) ? 'ip' : 'dns', value })),
      ),
      await x509.AuthorityKeyIdentifierExtension.create(authorityKeys.publicKey),
    ],
  });
  const key = KeyObject.from(serverKeys.privateKey as webcrypto.CryptoKey).export({ type: 'pkcs8', format: 'pem' });
  return { ca: `${authority.toString('pem')}\n`, cert: `${server.toString('pem')}\n`, key: key.toString() };
}
