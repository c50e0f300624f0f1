export default [
  ['a scalar that is too short', 'keys/raw', 'lost <= MAX_LOST_ZEROS', 'true', 'keys/raw'],
  ['only a zero may come before a scalar', 'keys/raw', 'bytes[0] === 0', 'true', 'keys/raw'],
  ['a public key is no short scalar', 'keys/raw', '!isP256PublicKey(bytes)', 'true', 'keys/raw'],
  ['a repeated CBOR label', 'keys/cbor', 'map.size !== entries.length', 'false', 'keys/cose'],
  ['bytes after a COSE_Key', 'keys/cose', '!read?.rest.every(isLineEnd)', '!read', 'keys/cose'],
  ["the sign of a COSE_Key's y", 'keys/parts', 'y ? 3 : 2', '2', 'keys/cose'],
  ['a revoked SSH key', 'keys/ssh', '!revoked.has(key)', 'true', 'keys/providers'],
  ['the shortest DER length', 'keys/der', 'encodeLength(length)[0] !== first', 'false', 'keys/refusals'],
  ['a private JWK is recognized', 'keys/secrets', '(d|priv)', '(priv)', 'keys/secrets'],
  ['the cost of PBKDF2', 'cli/files/pbes2', 'iterations > MAX_ITERATIONS', 'false', 'cli/password'],
  ['the cost of scrypt', 'cli/files/pbes2', '128 * N * r * p > MAX_SCRYPT_BYTES', 'false', 'cli/password'],
  ['what a password decrypts is a key', 'cli/files/pbes2', "derShapeOf(pkcs8) === 'PKCS#8'", 'true', 'cli/password'],
];
