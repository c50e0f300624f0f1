// What the add-on exports. The comments in native/src give the fields of each function's frame.

export const backend = 'hpkit-native';

export interface Binding {
  readonly VERSION: string;
  readonly Aead: Record<'Aes128Gcm' | 'Aes256Gcm' | 'ChaCha20Poly1305', number>;
  readonly Curve: Record<'X25519' | 'P256' | 'P384' | 'P521', number>;
  readonly Hash: Record<'Sha256' | 'Sha384' | 'Sha512', number>;
  readonly MlKem: Record<'MlKem512' | 'MlKem768' | 'MlKem1024', number>;
  readonly Sponge: Record<'Sha3' | 'Shake128' | 'Shake256', number>;

  random(frame: Uint8Array, length: number): void;

  hmac(hash: number, frame: Uint8Array, keyLength: number, messageLength: number): void;
  digest(sponge: number, frame: Uint8Array, messageLength: number, length: number): void;

  seal(aead: number, frame: Uint8Array, aadLength: number, plaintext: Uint8Array, output: Uint8Array): void;
  sealInPlace(aead: number, frame: Uint8Array, aadLength: number, buffer: Uint8Array): void;
  open(aead: number, frame: Uint8Array, aadLength: number, body: Uint8Array, output: Uint8Array): boolean;

  generateKey(curve: number, frame: Uint8Array): void;
  publicKey(curve: number, frame: Uint8Array): void;
  agree(curve: number, frame: Uint8Array): boolean;
  decodePoint(curve: number, frame: Uint8Array, length: number): boolean;

  expandSeed(parameters: number, frame: Uint8Array): void;
  checkModulus(parameters: number, frame: Uint8Array): boolean;
  encapsulate(parameters: number, frame: Uint8Array): void;
  decapsulate(parameters: number, frame: Uint8Array): void;
}
