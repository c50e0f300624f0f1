// A recipient whose private key never leaves a PKCS#11 token.
//
// It needs SoftHSM and OpenSC (Debian: softhsm2, opensc), and makes a token of its own in a temporary folder.
// Where SoftHSM's library is elsewhere, name it in SOFTHSM2_MODULE.

import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { AES_128_GCM, DHKEM_P256, HKDF_SHA256, Suite } from 'hpkit';
import { externalKey, readPublicKey, toDer } from 'hpkit/keys';

const library = process.env.SOFTHSM2_MODULE ?? '/usr/lib/softhsm/libsofthsm2.so';
const folder = await mkdtemp(join(tmpdir(), 'hpkit-token-'));
const env = { ...process.env, SOFTHSM2_CONF: join(folder, 'softhsm2.conf'), PIN: randomUUID() };

// A tool keeps the example free of native addons. A service would hold a session open and call C_DeriveKey itself.
const pkcs11 = (...args) => promisify(execFile)('pkcs11-tool', ['--module', library, ...args], { env });
const withKey = (...args) => pkcs11('--token-label', 'hpkit', '--login', '--pin', 'env:PIN', '--id', '01', ...args);

async function createKey() {
  await writeFile(env.SOFTHSM2_CONF, `directories.tokendir = ${folder}\n`);
  await pkcs11('--init-token', '--label', 'hpkit', '--so-pin', 'env:PIN');
  await pkcs11('--token-label', 'hpkit', '--init-pin', '--so-pin', 'env:PIN', '--pin', 'env:PIN');
  const { stdout } = await withKey('--keypairgen', '--key-type', 'EC:prime256v1', '--usage-derive');
  console.log(`the private key is: ${/Access: +(.*)/.exec(stdout)[1]}`);

  const file = join(folder, 'public.der');
  await withKey('--read-object', '--type', 'pubkey', '--output-file', file);
  return readPublicKey(await readFile(file), { kem: DHKEM_P256 });
}

/** CKM_ECDH1_DERIVE with no KDF. hpkit has already checked `peer`, and will check the result. */
async function diffieHellman(peer) {
  const [input, output] = [join(folder, randomUUID()), join(folder, randomUUID())];
  try {
    await writeFile(input, toDer(DHKEM_P256.importPublicKey(peer)));
    await withKey('--derive', '--mechanism', 'ECDH1-DERIVE', '--input-file', input, '--output-file', output);
    return await readFile(output);
  } finally {
    await Promise.all([input, output].map((file) => rm(file, { force: true })));
  }
}

try {
  const suite = new Suite(DHKEM_P256, HKDF_SHA256, AES_128_GCM);
  const key = externalKey(await createKey(), { diffieHellman });
  const text = new TextDecoder();

  const request = suite.seal(key.publicKey, 'for the token');
  console.log(`the token opened: ${text.decode(await suite.openAsync(key, request))}`);

  const peer = suite.kem.generateKey();
  const answer = await suite.sealAsync(peer.publicKey, 'from the token', { senderKey: key });
  console.log(`its peer opened: ${text.decode(suite.open(peer, answer, { senderKey: key.publicKey }))}`);

  // A device that fails is told apart from a message that is bad.
  env.PIN = 'a wrong PIN';
  await suite.openAsync(key, request).catch(({ code, cause }) => {
    console.log(`with a wrong PIN: ${code}, caused by ${/CKR_\w+/.exec(cause.stderr)}`);
  });
} finally {
  await rm(folder, { recursive: true });
}
