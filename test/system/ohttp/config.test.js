import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readConfig, warningsFor } from '../../../dist/service/config/index.js';
import { TLS_TABLE, writeConfig } from '../../support/service.js';

const read = (gateway) => readConfig(writeConfig(`${TLS_TABLE}[keys]\n[gateway]\n${gateway}`));
const ORIGINS = 'origins = { "api.example" = "http://127.0.0.1:8080" }\n';

test('origins are kept in one spelling, and one that is reached in the clear gets a warning', () => {
  const config = read(
    'origins = { "API.example.:443" = "HTTP://LOCALHOST:8080/", "b.example:8443" = "http://backend" }',
  );
  assert.deepEqual(config.gateway.origins, {
    'api.example': 'http://localhost:8080',
    'b.example:8443': 'http://backend',
  });
  assert.deepEqual(
    warningsFor(config).map((warning) => /for (\S+)/.exec(warning)[1]),
    ['b.example:8443'],
  );
});

test('a slip in [gateway] is named, and no password is quoted', () => {
  const slips = [
    ['', /origins: it is missing/],
    ['origins = {}', /it is empty/],
    ['origins = { api.example = "http://127.0.0.1" }', /quotation marks/],
    ['origins = { "*" = "http://127.0.0.1" }', /no scheme or wildcard/],
    ['origins = { "https://api.example" = "http://127.0.0.1" }', /no scheme or wildcard/],
    ['origins = { "a.example" = "http://127.0.0.1", "A.example" = "http://127.0.0.1" }', /listed twice/],
    ...['127.0.0.1:8080', 'http://127.0.0.1/v1', 'http://me:secret@127.0.0.1'].map((url) => [
      `origins = { "a.example" = "${url}" }`,
      /^(?!.*secret).*URL with no path/s,
    ]),
    ['origins = { "a.example" = "target" }', /needs a \[target\]/],
    [`${ORIGINS}replay_window = "10s"`, /replay_window: it has no effect/],
    [`${ORIGINS}[target]\nupstreams = ["127.0.0.1"]`, /profiles/],
  ];
  for (const [toml, message] of slips) assert.throws(() => read(toml), { message }, toml);
});

test('a setting with no effect, time-outs out of order and too little memory get warnings, and a right file gets none', () => {
  const keysWarnedOf = (toml) =>
    warningsFor(readConfig(writeConfig(TLS_TABLE + toml))).map((warning) => warning.split(':')[0]);
  const relay = '[relay]\ngateways = { "/api" = "https://gateway.example" }\n';
  const gateway = `[keys]\n[gateway]\n${ORIGINS}`;
  const odoh = '[relay]\nallow = ["target.example"]\n';
  for (const [toml, expected] of [
    [relay + gateway, []],
    [`${relay}gateway_timeout = "605s"\n${gateway}timeout = "10m"`, []],
    [`${relay}timeout = "10s"\nallow = ["target.example"]`, []],
    [`${relay}timeout = "605s"`, ['relay.timeout']],
    [`${relay}path = "/ohttp"\ntrusted_proxies = ["127.0.0.1"]`, ['relay.path', 'relay.trusted_proxies']],
    [`${odoh}gateway_timeout = "2m"\nmax_message_size = "1MiB"`, ['relay.gateway_timeout', 'relay.max_message_size']],
    [`${relay}${gateway}timeout = "10m"`, ['relay.gateway_timeout']],
    [`${odoh}[keys]\n[target]\nupstreams = ["127.0.0.1"]\ntimeout = "5s"`, ['relay.timeout']],
    [`${gateway}ca = "ca.pem"`, ['gateway.ca']],
    [`${gateway}[limits]\nmemory = "32MiB"`, []],
    [`${relay}${gateway}[limits]\nmemory = "31MiB"`, ['limits.memory', 'limits.memory']],
  ]) {
    assert.deepEqual(keysWarnedOf(toml), expected, toml);
  }
});
