import assert from 'node:assert/strict';
import { test } from 'node:test';
import { classicSuite } from 'hpkit';
import { KeyView } from '../../dist/service/roles/key-view.js';

const [a, b, other] = ['a', 'b', 'other'].map((profile) => ({
  profile,
  ttl: 1000,
  publicKey: classicSuite.kem.generateKey().publicKey,
}));

test('a role that moves to a new profile always has a key, and accepts the old one for its ttl', (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const keyring = { current: [a, other], accepted: [a, other] };
  let names = ['a'];
  const view = new KeyView(keyring, () => names);
  const keys = () => [view.current, view.accepted];
  assert.deepEqual(keys(), [[a], [a]]);
  assert.equal(view.current, view.current);

  names = ['b'];
  Object.assign(keyring, { current: [other], accepted: [a, b, other] });
  assert.deepEqual(keys(), [[a], [b, a]]);
  keyring.current = [b, other];
  assert.deepEqual(keys(), [[b], [b, a]]);
  t.mock.timers.tick(1000);
  assert.deepEqual(keys(), [[b], [b]]);
});

test('a key that was revoked is not published for want of another', () => {
  const keyring = { current: [a], accepted: [a] };
  const view = new KeyView(keyring, () => undefined);
  Object.assign(keyring, { current: [], accepted: [] });
  assert.deepEqual(view.current, []);
});
