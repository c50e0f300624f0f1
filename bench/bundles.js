// The bytes in a browser bundle of one suite, minified by esbuild and gzipped.

import { gzipSync } from 'node:zlib';
import { bundle, root } from '../test/support/bundle.js';
import { installPeers, PEERS_FOLDER } from './support/install-peers.js';
import { tableHead, tableRow } from './support/measure.js';
import { PEER_SUITES } from './support/peer-suites.js';

function sizeOf({ modules, suite }, resolveDir) {
  const imports = Object.entries(modules).map(([alias, module]) => `import * as ${alias} from '${module}';`);
  const contents = `${imports.join('')} export const suite = ${suite};`;
  return gzipSync(bundle(contents, { minify: true, stdin: { contents, resolveDir } }), { level: 9 }).length;
}

const kilobytes = (bytes) => (bytes / 1000).toFixed(1);

console.log(installPeers());
console.log(tableHead(['Suite', 'hpkit, kB', 'hpke, kB', '@hpke/core, kB']));
for (const { name, own, hpke, '@hpke/core': core } of PEER_SUITES) {
  const peerSizes = [hpke, core].map((configurations) =>
    configurations.map((one) => kilobytes(sizeOf(one, PEERS_FOLDER))).join(', or with noble '),
  );
  console.log(tableRow([name, kilobytes(sizeOf({ modules: { m: 'hpkit' }, suite: own }, root)), ...peerSizes]));
}
