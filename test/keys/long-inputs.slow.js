import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DHKEM_P256, DHKEM_X25519, HpkeError, MLKEM512 } from 'hpkit';
import { readPublicKey, toDer, toPem } from 'hpkit/keys';
import { holdsPrivateKey } from '../../dist/keys/secrets.js';
import { utf8 } from '../support/bytes.js';
import { certificate, der, keyOf, pem } from '../support/keys.js';

const keys = [DHKEM_P256, DHKEM_X25519, MLKEM512].map((kem) => keyOf(kem));
const certificates = keys.map((key) => certificate(toDer(key.publicKey)));

test('the worst megabytes are refused', () => {
  const fill = (unit, start = '', end = '') => start + unit.repeat(Math.floor(1_000_000 / unit.length)) + end;
  let nested = der(0x30);
  for (let depth = 0; depth < 2000; depth++) nested = der(0x30, nested);
  const block = (unit) => fill(unit, '-----BEGIN PUBLIC KEY-----', '!-----END PUBLIC KEY-----');
  for (const input of [
    ...[' ', '=', '-', '0x', 'ssh-', '\uFEFF', '-----BEGIN ', '-----BEGIN A-----'].map((unit) => fill(unit, 'z', '!')),
    ...['\\', ' ', '='].map(block),
    fill('[', '{"keys":'),
    fill(' ', '{', '"'),
    fill('-----BEGIN A----------END A-----'),
    fill(toPem(keys[0])),
    fill(pem('CERTIFICATE', certificates[1])),
    ...['```\n', '\n', 'a:', 'a_', 'ssh-a AAAA ', '\\\n', '---- BEGIN SSH2 PUBLIC KEY ----'].map((unit) =>
      fill(unit, 'z', '!'),
    ),
    ...[0x81, 0x9f, 0xbf, 0xc1].map((head) => new Uint8Array(1_000_000).fill(head)),
    nested,
    der(0x30, fill('0500')),
    der(0x30, der(0x30, der(6, fill('ff'))), der(3, '00')),
    Uint8Array.of(0x30, 0x84, 0xff, 0xff, 0xff, 0xff),
  ]) {
    assert.throws(() => readPublicKey(input), HpkeError);
    const holdsOne = typeof input === 'string' && input.includes('BEGIN PRIVATE KEY');
    assert.equal(holdsPrivateKey(typeof input === 'string' ? utf8(input) : input), holdsOne);
  }
});
