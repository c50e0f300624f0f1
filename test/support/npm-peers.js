// The npm packages `hpke` and `@hpke/*` behind one interface, for tests and benchmarks. This also runs in a browser.

import { Chacha20Poly1305 } from '@hpke/chacha20poly1305';
import * as core from '@hpke/core';
import * as x448 from '@hpke/dhkem-x448';
import * as x25519 from '@hpke/dhkem-x25519';
import { XWing } from '@hpke/hybridkem-x-wing';
import { MlKem512, MlKem768, MlKem1024 } from '@hpke/ml-kem';
import * as panvaNoble from '@panva/hpke-noble';
import * as panva from 'hpke';

/** The factories for an algorithm: WebCrypto's, then noble's. */
const panvaChoices = (prefix, id) =>
  [panva, panvaNoble].flatMap((module) =>
    Object.entries(module)
      .filter(([name, make]) => name.startsWith(prefix) && make().id === id)
      .map(([, make]) => ({ make, label: module === panva ? 'WebCrypto' : 'noble' })),
  );

function panvaSuite(kem, kdf, aead) {
  const suite = new panva.CipherSuite(kem.make, kdf.make, aead.make);
  const optionsOf = ({ info, aad, psk } = {}) => ({ info, aad, psk: psk?.key, pskId: psk?.id });
  const contextOf = (context) => ({
    seal: (plaintext, aad) => context.Seal(plaintext, aad),
    open: (ciphertext, aad) => context.Open(ciphertext, aad),
    export: (exporterContext, length) => context.Export(exporterContext, length),
  });
  return {
    configuration: [kem, kdf, aead].map(({ label }) => label).join(', '),
    importPublicKey: (bytes) => suite.DeserializePublicKey(bytes),
    importKeyPair: async (secret, publicBytes) => ({
      privateKey: await suite.DeserializePrivateKey(secret, false),
      publicKey: await suite.DeserializePublicKey(publicBytes),
    }),
    seal: (to, plaintext) => suite.Seal(to, plaintext),
    open: (pair, { enc, ciphertext }) => suite.Open(pair, enc, ciphertext),
    async setupSender(to, options) {
      const { encapsulatedSecret, ctx } = await suite.SetupSender(to, optionsOf(options));
      return { enc: encapsulatedSecret, ...contextOf(ctx) };
    },
    setupRecipient: async (pair, enc, options) => contextOf(await suite.SetupRecipient(pair, enc, optionsOf(options))),
  };
}

const CORE_KEMS = [
  core.DhkemP256HkdfSha256,
  core.DhkemP384HkdfSha384,
  core.DhkemP521HkdfSha512,
  core.DhkemX25519HkdfSha256,
  core.DhkemX448HkdfSha512,
  x25519.DhkemX25519HkdfSha256,
  x448.DhkemX448HkdfSha512,
  MlKem512,
  MlKem768,
  MlKem1024,
  XWing,
];
const CORE_KDFS = [core.HkdfSha256, core.HkdfSha384, core.HkdfSha512, x25519.HkdfSha256];
const CORE_AEADS = [core.Aes128Gcm, core.Aes256Gcm, Chacha20Poly1305, core.ExportOnly];

const coreChoices = (classes, id) => classes.filter((Algorithm) => new Algorithm().id === id);

const toArrayBuffer = (bytes) => new Uint8Array(bytes).buffer;

function coreSuite(Kem, Kdf, Aead) {
  const suite = new core.CipherSuite({ kem: new Kem(), kdf: new Kdf(), aead: new Aead() });
  const contextOf = (context) => ({
    seal: (plaintext, aad) => context.seal(plaintext, aad),
    open: (ciphertext, aad) => context.open(ciphertext, aad),
    export: (exporterContext, length) => context.export(exporterContext, length),
  });
  const importPublicKey = (bytes) => suite.kem.deserializePublicKey(toArrayBuffer(bytes));
  return {
    configuration: [Kem, Kdf, Aead].map((part) => (Object.values(core).includes(part) ? 'core' : 'add-on')).join(', '),
    importPublicKey,
    importKeyPair: async (secret, publicBytes) => ({
      privateKey: await suite.kem.deserializePrivateKey(toArrayBuffer(secret)),
      publicKey: await importPublicKey(publicBytes),
    }),
    seal: (recipientPublicKey, plaintext) => suite.seal({ recipientPublicKey }, plaintext),
    open: (recipientKey, { enc, ciphertext }) => suite.open({ recipientKey, enc }, ciphertext),
    async setupSender(recipientPublicKey, options) {
      const context = await suite.createSenderContext({ recipientPublicKey, ...options });
      return { enc: context.enc, ...contextOf(context) };
    },
    setupRecipient: async (recipientKey, enc, { senderKey, ...options } = {}) =>
      contextOf(await suite.createRecipientContext({ recipientKey, enc, senderPublicKey: senderKey, ...options })),
  };
}

const combinations = (kems, kdfs, aeads, make) =>
  kems.flatMap((kem) => kdfs.flatMap((kdf) => aeads.map((aead) => make(kem, kdf, aead))));

/** `configurations(suite)` lists every way in which the peer can build an hpkit suite. A runtime may lack some. */
export const npmPeers = [
  {
    name: 'hpke',
    hasAuth: false,
    configurations: ({ kem, kdf, aead }) =>
      combinations(
        panvaChoices('KEM_', kem.id),
        panvaChoices('KDF_', kdf.id),
        panvaChoices('AEAD_', aead.id),
        panvaSuite,
      ),
  },
  {
    name: '@hpke/core',
    hasAuth: true,
    configurations: ({ kem, kdf, aead }) =>
      combinations(
        coreChoices(CORE_KEMS, kem.id),
        coreChoices(CORE_KDFS, kdf.id),
        coreChoices(CORE_AEADS, aead.id),
        coreSuite,
      ),
  },
];
