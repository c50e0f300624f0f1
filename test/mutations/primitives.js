export default [
  ["no private key in Node's Buffer pool", 'primitives/node/curves', 'Buffer.poolSize = 0;', '', 'hpke/keys'],
];
