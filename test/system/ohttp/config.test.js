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
