import * as hpkit from 'hpkit';
import * as ecdh from 'hpkit/ecdh';
import * as testing from 'hpkit/testing';
import { importPortable } from './bundle.js';

export const native = { name: 'node:crypto', ...hpkit, ...testing, ecdh };

export const portable = {
  name: 'portable',
  ...(await importPortable(
    "export * from 'hpkit'; export * from 'hpkit/testing'; export * as ecdh from 'hpkit/ecdh';",
  )),
};

/** The portable one runs on `@noble/*`, and its asynchronous calls on this Node's WebCrypto, so they really wait. */
export const backends = [native, portable];
