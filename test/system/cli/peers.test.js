import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { Aes128Gcm, CipherSuite, DhkemP256HkdfSha256, HkdfSha256 } from '@hpke/core';
import * as noble from '@panva/hpke-noble';
import * as hpke from 'hpke';
import { succeeded, workspace } from '../../cli/support.js';
import { CHUNK, pattern, streamInfo, varint } from '../../stream/support.js';
import { concat, fromHex, toHex, utf8 } from '../../support/bytes.js';
import { findProgram } from '../../support/programs.js';

const message = utf8('attack at dawn');

/** The default suite as the package `hpke` has it, with a key pair that the command made. */
async function postQuantumPeer() {
  const peer = new hpke.CipherSuite(noble.KEM_MLKEM768_X25519, noble.KDF_HKDF_SHA256, noble.AEAD_ChaCha20Poly1305);
  const here = workspace();
  succeeded(await here.run('keygen --format hex -o sk --public-out pk'));
  const publicKey = await peer.DeserializePublicKey(fromHex(here.text('pk').trim()));
  const privateKey = await peer.DeserializePrivateKey(fromHex(here.text('sk').trim()), true);
  return { peer, here, publicKey, privateKey };
}

test('the package hpke and the command open each other in the default suite', async () => {
  const { peer, here, publicKey, privateKey } = await postQuantumPeer();
  const options = { info: utf8('orders'), aad: utf8('header') };
  const flags = '--kem xwing --info orders --aad header';

  const { bytes } = succeeded(await here.run(`seal --to pk ${flags}`, { input: message }));
  assert.deepEqual(await peer.Open(privateKey, bytes.slice(0, 1120), bytes.slice(1120), options), message);

  const { encapsulatedSecret, ciphertext } = await peer.Seal(publicKey, message, options);
  const input = concat(encapsulatedSecret, ciphertext);
  assert.deepEqual(succeeded(await here.run(`open --key sk ${flags}`, { input })).bytes, message);
});

test('a context of the package hpke reads and writes the stream format', async () => {
  const { peer, here, publicKey, privateKey } = await postQuantumPeer();
  const options = { info: streamInfo('orders') };
  const flags = '--kem 0x647a --info orders --stream';

  const { bytes } = succeeded(await here.run(`seal --to pk ${flags}`, { input: concat(pattern(CHUNK), message) }));
  const recipient = await peer.SetupRecipient(privateKey, bytes.slice(0, 1120), options);
  const end = 1124 + CHUNK + 16;
  assert.deepEqual(await recipient.Open(bytes.slice(1124, end)), pattern(CHUNK));
  assert.deepEqual(await recipient.Open(bytes.slice(end + 1), utf8('final')), message);

  const { encapsulatedSecret, ctx } = await peer.SetupSender(publicKey, options);
  const chunk = await ctx.Seal(pattern(500));
  const input = concat(
    encapsulatedSecret,
    varint(chunk.length),
    chunk,
    varint(0),
    await ctx.Seal(message, utf8('final')),
  );
  assert.deepEqual(succeeded(await here.run(`open --key sk ${flags}`, { input })).bytes, concat(pattern(500), message));
});

test("@hpke/core and the command open each other in AuthPSK mode, with OpenSSL's key file and enc apart", async () => {
  const peer = new CipherSuite({ kem: new DhkemP256HkdfSha256(), kdf: new HkdfSha256(), aead: new Aes128Gcm() });
  const theirs = await peer.kem.generateKeyPair();
  const psk = { id: utf8('ours'), key: pattern(32) };
  const here = workspace({
    theirs: new Uint8Array(await peer.kem.serializePublicKey(theirs.publicKey)),
    psk: toHex(psk.key),
    ours: execFileSync(findProgram('openssl'), ['ecparam', '-name', 'prime256v1', '-genkey']),
  });
  const ours = await peer.kem.deserializePublicKey(
    fromHex(succeeded(await here.run('pubkey ours --format hex')).stdout.trim()),
  );
  const flags = '--kem P-256 --aead AES-128-GCM --psk psk --psk-id ours';

  const { bytes } = succeeded(
    await here.run(`seal --to theirs --from ours ${flags} --enc-out enc`, { input: message }),
  );
  const opened = await peer.open({ recipientKey: theirs, senderPublicKey: ours, psk, enc: here.read('enc') }, bytes);
  assert.deepEqual(new Uint8Array(opened), message);

  const { enc, ct } = await peer.seal({ recipientPublicKey: ours, senderKey: theirs, psk }, message);
  const there = workspace({ ct: new Uint8Array(ct) });
  const opening = `open --key ours --from theirs ${flags} --enc - ${there.path('ct')}`;
  assert.deepEqual(succeeded(await here.run(opening, { input: new Uint8Array(enc) })).bytes, message);
});
