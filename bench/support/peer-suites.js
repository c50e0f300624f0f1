// Two suites as source code in each library, for measuring starts and bundles.
// A peer's configurations are listed from the smallest, which needs the most from WebCrypto.

const panva = (modules, kem, aead) => ({
  modules,
  suite: `new m.CipherSuite(${kem}, m.KDF_HKDF_SHA256, ${aead})`,
  firstSeal: 'await suite.Seal((await suite.GenerateKeyPair()).publicKey, new Uint8Array(1))',
});

const core = (modules, kem, aead) => ({
  modules: { m: '@hpke/core', ...modules },
  suite: `new m.CipherSuite({ kem: new ${kem}(), kdf: new m.HkdfSha256(), aead: new ${aead}() })`,
  firstSeal:
    'await suite.seal({ recipientPublicKey: (await suite.kem.generateKeyPair()).publicKey }, new Uint8Array(1))',
});

export const PEER_SUITES = [
  {
    name: 'X25519, AES-128-GCM',
    own: 'new m.Suite(m.DHKEM_X25519, m.HKDF_SHA256, m.AES_128_GCM)',
    hpke: [panva({ m: 'hpke' }, 'm.KEM_DHKEM_X25519_HKDF_SHA256', 'm.AEAD_AES_128_GCM')],
    '@hpke/core': [core({}, 'm.DhkemX25519HkdfSha256', 'm.Aes128Gcm')],
  },
  {
    name: 'The default: MLKEM768-X25519, ChaCha20Poly1305',
    own: 'm.postQuantumSuite',
    hpke: [
      panva({ m: 'hpke' }, 'm.KEM_MLKEM768_X25519', 'm.AEAD_ChaCha20Poly1305'),
      panva({ m: 'hpke', noble: '@panva/hpke-noble' }, 'noble.KEM_MLKEM768_X25519', 'noble.AEAD_ChaCha20Poly1305'),
    ],
    '@hpke/core': [
      core(
        { xWing: '@hpke/hybridkem-x-wing', chaCha: '@hpke/chacha20poly1305' },
        'xWing.XWing',
        'chaCha.Chacha20Poly1305',
      ),
    ],
  },
];
