import { utf8 } from '../../base/bytes.js';
import { reasonOf } from '../../base/node/errors.js';
import { decodeTextLossily } from '../../base/text.js';
import { KeyringError } from '../errors.js';
import type { Clock } from '../running/clock.js';
import { checkCreatable, readWholeFile, replaceFile } from './atomic-file.js';
import { MAX_STORE_LENGTH } from './format.js';
import type { Store } from './store.js';

const textOf = (bytes: Uint8Array | undefined): string | undefined => bytes && decodeTextLossily(bytes);

export function fileStore(path: string, clock: Clock): Store {
  const cannotBe = (verb: string) => (error: unknown) => {
    throw new KeyringError('STORE_UNAVAILABLE', `the key store ${path} cannot be ${verb}: ${reasonOf(error)}`);
  };
  return {
    name: path,
    isShared: false,
    read: async () => ({
      text: textOf(await readWholeFile(path, MAX_STORE_LENGTH).catch(cannotBe('read'))),
      now: clock.now(),
    }),
    replace: (expected, text) =>
      replaceFile(path, utf8(text), {
        isExpected: (found) => textOf(found) === expected,
        maxLength: MAX_STORE_LENGTH,
      }).catch(cannotBe('written')),
    checkCreatable: () => checkCreatable(path).catch(cannotBe('made')),
    close: async () => {},
  };
}
