import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { root } from '../../support/bundle.js';

test('the PKCS#11 example receives and sends with a key inside SoftHSM', () => {
  const output = execFileSync(process.execPath, ['examples/pkcs11.js'], { cwd: root, encoding: 'utf8' });
  const [access, ...lines] = output.trimEnd().split('\n');
  assert.match(access, /never extractable/);
  assert.deepEqual(lines, [
    'the token opened: for the token',
    'its peer opened: from the token',
    'with a wrong PIN: EXTERNAL_KEY_FAILED, caused by CKR_PIN_INCORRECT',
  ]);
});
