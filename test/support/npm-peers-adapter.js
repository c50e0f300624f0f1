// The npm packages `hpke` and `@hpke/*` behind one interface, for tests and benchmarks. This also runs in a browser.

/** The factories for an algorithm: WebCrypto's, then noble's. */
const panvaChoices = ({ panva, panvaNoble }, prefix, id) =>
  [panva, panvaNoble].flatMap((module) =>
    Object.entries(module)
      .filter(([name, make]) => name.startsWith(prefix) && make().id === id)
      .map(([, make]) => ({ make, label: module === panva ? 'WebCrypto' : 'noble' })),
  );

function panvaSuite(suite, configuration) {
  const optionsOf = ({ info, aad, psk } = {}) => ({ info, aad, psk: psk?.key, pskId: psk?.id });
  const contextOf = (context) => ({
    seal: (plaintext, aad) => context.Seal(plaintext, aad),
    open: (ciphertext, aad) => context.Open(ciphertext, aad),
    export: (exporterContext, length) => context.Export(exporterContext, length),
  });
  return {
    configuration,
    generateKey: async () => suite.SerializePublicKey((await suite.GenerateKeyPair()).publicKey),
    importPrivateKey: (secret) => suite.DeserializePrivateKey(secret, true),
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

const coreChoices = (classes, id) => classes.filter((Algorithm) => new Algorithm().id === id);

const toArrayBuffer = (bytes) => new Uint8Array(bytes).buffer;

function coreSuite(suite, configuration) {
  const contextOf = (context) => ({
    seal: (plaintext, aad) => context.seal(plaintext, aad),
    open: (ciphertext, aad) => context.open(ciphertext, aad),
    export: (exporterContext, length) => context.export(exporterContext, length),
  });
  const importPublicKey = (bytes) => suite.kem.deserializePublicKey(toArrayBuffer(bytes));
  return {
    configuration,
    generateKey: async () => suite.kem.serializePublicKey((await suite.kem.generateKeyPair()).publicKey),
    importPrivateKey: (secret) => suite.kem.deserializePrivateKey(toArrayBuffer(secret)),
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

function panvaConfigurations(modules, { kem, kdf, aead }) {
  return combinations(
    panvaChoices(modules, 'KEM_', kem.id),
    panvaChoices(modules, 'KDF_', kdf.id),
    panvaChoices(modules, 'AEAD_', aead.id),
    (...parts) =>
      panvaSuite(
        new modules.panva.CipherSuite(...parts.map(({ make }) => make)),
        parts.map(({ label }) => label).join(', '),
      ),
  );
}

function coreConfigurations({ core, chaCha, x25519, x448, xWing, mlKem }, { kem, kdf, aead }) {
  const kems = [
    core.DhkemP256HkdfSha256,
    core.DhkemP384HkdfSha384,
    core.DhkemP521HkdfSha512,
    core.DhkemX25519HkdfSha256,
    core.DhkemX448HkdfSha512,
    x25519.DhkemX25519HkdfSha256,
    x448.DhkemX448HkdfSha512,
    mlKem.MlKem512,
    mlKem.MlKem768,
    mlKem.MlKem1024,
    xWing.XWing,
  ];
  const kdfs = [core.HkdfSha256, core.HkdfSha384, core.HkdfSha512, x25519.HkdfSha256];
  const aeads = [core.Aes128Gcm, core.Aes256Gcm, chaCha.Chacha20Poly1305, core.ExportOnly];
  return combinations(
    coreChoices(kems, kem.id),
    coreChoices(kdfs, kdf.id),
    coreChoices(aeads, aead.id),
    (Kem, Kdf, Aead) =>
      coreSuite(
        new core.CipherSuite({ kem: new Kem(), kdf: new Kdf(), aead: new Aead() }),
        [Kem, Kdf, Aead].map((part) => (Object.values(core).includes(part) ? 'core' : 'add-on')).join(', '),
      ),
  );
}

/** `configurations(suite)` lists every way in which the peer can build an hpkit suite. A runtime may lack some. */
export const adaptPeers = (modules) => [
  { name: 'hpke', hasAuth: false, configurations: (suite) => panvaConfigurations(modules, suite) },
  { name: '@hpke/core', hasAuth: true, configurations: (suite) => coreConfigurations(modules, suite) },
];
