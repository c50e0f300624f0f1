import { CHACHA20_POLY1305 } from './aead.js';
import { DHKEM_X25519 } from './dhkem.js';
import { MLKEM768_X25519 } from './hybrid.js';
import { HKDF_SHA256 } from './kdf.js';
import { Suite } from './suite.js';

/** MLKEM768-X25519, HKDF-SHA256, ChaCha20-Poly1305: the one to choose unless a peer lacks it. */
export const postQuantumSuite: Suite = /* @__PURE__ */ new Suite(MLKEM768_X25519, HKDF_SHA256, CHACHA20_POLY1305);

/** X25519, HKDF-SHA256, ChaCha20-Poly1305: short keys, all four modes, and no defence against a quantum computer. */
export const classicSuite: Suite = /* @__PURE__ */ new Suite(DHKEM_X25519, HKDF_SHA256, CHACHA20_POLY1305);
