// The crates `ohttp` and `bhttp`, as a peer for `startDriver`.

import { buildCrate } from '../../support/cargo.js';

export const crates = {
  name: 'Rust ohttp',
  build: async (options) => [await buildCrate('test/system/ohttp/rust', 'ohttp-driver', options)],
};
