import { utf8 } from './bytes.js';

export const psk = { id: utf8('test psk'), key: new Uint8Array(32).fill(0x5a) };

export const MODE_NAMES = ['Base', 'PSK', 'Auth', 'AuthPSK'];

/** Each mode that the KEM has, with the options of both ends. */
export function modesOf(kem, senderKey = kem.generateKey()) {
  return MODE_NAMES.slice(0, kem.supportsAuth ? 4 : 2).map((name, mode) => ({
    name,
    sender: { ...(mode & 1 && { psk }), ...(mode & 2 && { senderKey }) },
    recipient: { ...(mode & 1 && { psk }), ...(mode & 2 && { senderKey: senderKey.publicKey }) },
  }));
}
