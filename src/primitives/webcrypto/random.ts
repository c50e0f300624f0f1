import type { OwnedBytes } from '../../base/bytes.js';
import { unsupported } from '../../base/errors.js';

/** Looks for the source at each call, since a polyfill may arrive after this module has loaded. */
export function randomBytes(length: number): OwnedBytes {
  if (!globalThis.crypto?.getRandomValues) {
    throw unsupported(
      'this runtime has no crypto.getRandomValues: in React Native, install react-native-get-random-values and import it before hpkit',
    );
  }
  const bytes = new Uint8Array(length);
  crypto.getRandomValues(bytes);
  return bytes;
}
