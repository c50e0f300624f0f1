import assert from 'node:assert/strict';
import { test } from 'node:test';
import { checkProfiles } from 'hpkit/keyring';
import { formatDuration, MAX_DURATION, parseDuration } from '../../dist/keyring/generations/duration.js';
import { fc, forAll } from '../support/property.js';
import { profile } from './world.js';

test('profiles at the edge of each rule are allowed', () => {
  for (const [rollover, expiration, ttl] of [
    ['24h', '36h', '5m'],
    ['12h', '24h', '5m'],
    [1000, 1001, 0],
    ['24h', '25h', '59m59s999ms'],
    ['1s', 'never', '30d'],
    ['never', 'never', '5m'],
  ]) {
    assert.equal(checkProfiles([profile({ rollover, expiration, ttl })]), undefined);
  }
});

for (const [changes, field, message] of [
  [{ rollover: '90s' }, 'expiration', /rollover \(1m30s\) must be less than expiration \(1m30s\)/],
  [{ rollover: '44999ms' }, 'expiration', /at least half of expiration .*at most 1m29s998ms/],
  [{ ttl: '30s' }, 'ttl', /expiration - rollover \(30s\) must be more than ttl \(30s\)/],
  [{ rollover: 'never' }, 'expiration', /rollover "never" requires expiration "never"/],
  [{ rollover: 0, expiration: 'never' }, 'rollover', /from 1ms/],
  [{ rollover: '60' }, 'rollover', /such as "90s".*got "60"/],
  [{ expiration: Number.NaN }, 'expiration', /got NaN/],
  [{ expiration: undefined }, 'expiration', /got undefined/],
  [{ ttl: 'never' }, 'ttl', /got "never"/],
  [{ ttl: -1 }, 'ttl', /from 0s/],
  [{ name: 'a b' }, 'name', /letters, digits/],
  [{ name: 'first' }, 'name', /another profile has this name/],
]) {
  test(`a profile with ${JSON.stringify(changes)} is refused, and the rule is named`, () => {
    const profiles = [profile({ name: 'first' }), profile(changes)];
    assert.throws(() => checkProfiles(profiles), { code: 'INVALID_PROFILE', profile: 1, field, message });
  });
}

test("slips of the programmer's are INVALID_ARGUMENT", () => {
  for (const profiles of [undefined, [], [null], [profile({ suite: 'X25519' })], [profile({ rolover: '1h' })]]) {
    assert.throws(() => checkProfiles(profiles), { code: 'INVALID_ARGUMENT' });
  }
});

test('durations need a unit, and read back as they are written', async () => {
  assert.deepEqual(['500ms', '1h 30m', '1.5d', ' 90 s '].map(parseDuration), [500, 5_400_000, 129_600_000, 90_000]);
  for (const text of ['', '5', 'm', '-1s', '1h30', '1y', '1M', '1e3s', '36501d']) {
    assert.equal(parseDuration(text), undefined, text);
  }
  assert.deepEqual([0, 129_600_000, 7_776_000_000].map(formatDuration), ['0s', '36h', '90d']);
  await forAll([fc.integer({ min: 0, max: MAX_DURATION })], 200, (n) => parseDuration(formatDuration(n)) === n);
});
