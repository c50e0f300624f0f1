import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse, stringify } from 'smol-toml';
import { HintedError } from '../../dist/base/node/errors.js';
import { readDiscoverySettings } from '../../dist/dns-roles/discovery/settings.js';
import { readConfig } from '../../dist/service/config/index.js';
import { discoverySettings } from '../../dist/service/roles/discovery.js';
import { fc, forAll, mutationsOf } from '../support/property.js';
import { writeConfig } from '../support/service.js';

const example = readFileSync(new URL('../../examples/odoh.toml', import.meta.url), 'utf8').replace(/ *#.*/g, '');
const path = writeConfig(example);

/** Gives the error, if there is one. What the reader lets through, discovery must take. */
function refusalOf(content) {
  writeFileSync(path, content);
  try {
    const config = readConfig(path);
    if (config.discovery) readDiscoverySettings(discoverySettings(config));
  } catch (error) {
    assert.ok(error instanceof HintedError, error);
    return error;
  }
}

function* placesIn(table) {
  for (const [key, value] of Object.entries(table)) {
    yield [table, key];
    if (typeof value === 'object') yield* placesIn(value);
  }
}

test('any edit of a file gives a configuration or our own error', () =>
  forAll([mutationsOf([Buffer.from(example)])], 200, (bytes) => void refusalOf(bytes)));

test('so does any value under any key', () => {
  const scalar = fc.oneof(fc.string(), fc.integer(), fc.double(), fc.boolean(), fc.constantFrom('never', '1s', '::1'));
  const value = fc.oneof(scalar, fc.array(scalar), fc.dictionary(fc.string(), scalar), fc.constant(new Date(0)));
  return forAll([fc.nat(), value], 200, (index, replacement) => {
    const tables = parse(example);
    const places = [...placesIn(tables)];
    const [table, key] = places[index % places.length];
    table[key] = replacement;
    refusalOf(stringify(tables));
  });
});

test('the worst cases are refused', () => {
  const size = 100_000;
  for (const toml of [
    `a = ${'['.repeat(size)}`,
    `a = ${'{a='.repeat(size)}`,
    `[${'a.'.repeat(size)}a]`,
    `a = ${'"'.repeat(size)}`,
    `a ${'= '.repeat(size)}`,
    `${'\r'.repeat(size)}a`,
    `[admin]\nlisten = "${'1'.repeat(size)}x"`,
    `[limits]\nidle_timeout = "${'1s'.repeat(size)}x"`,
    `[discovery]\nname = "a.example"\n${'[[discovery.members]]\naddress = "::1"\n'.repeat(1000)}`,
  ]) {
    assert.ok(refusalOf(toml).message.length < 300);
  }
});
