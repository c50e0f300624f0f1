import { concat } from '../../base/bytes.js';

// Not imported: an `import` reads every export of the module, which loads WebCrypto too and slows each start.
export const crypto = process.getBuiltinModule('node:crypto');

export const backend = 'node:crypto';

export const toBase64Url = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64url');

export const fromBase64Url = (text = ''): Uint8Array => Buffer.from(text, 'base64url');

/** Not `Buffer.concat`, which would put a private key in the pool that all small Buffers share. */
export const joinDer = (prefix: Uint8Array, key: Uint8Array): Buffer => Buffer.from(concat(prefix, key).buffer);
