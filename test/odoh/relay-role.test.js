// The [relay] table of the service.

import assert from 'node:assert/strict';
import test from 'node:test';
import { readConfig, warningsFor } from '../../dist/service/config/index.js';
import { planReload } from '../../dist/service/reload.js';
import { relayRole } from '../../dist/service/roles/relay.js';
import { ODOH_TYPE } from '../support/odoh-world.js';
import { writeConfig } from '../support/service.js';

const ALLOW = 'allow = "target.test"\n';
const GATEWAYS = 'gateways = { "/api" = "https://gateway.test/" }\n';
const read = (keys) => readConfig(writeConfig(`[relay]\ntls = false\n${keys}`));

test('each error in the table names its key', () => {
  for (const [keys, message] of [
    ['', /relay.allow: it is missing/],
    ['gateways = {}', /relay.gateways: it is empty/],
    ['gateways = { api = "https://gateway.test/" }', /relay.gateways: it cannot be "api"/],
    ['gateways = { "/api" = "http://gateway.test/" }', /relay.gateways.\/api: it must be a URL/],
    [`${ALLOW}${GATEWAYS}path = "/api"`, /relay.gateways: the relay takes ODoH queries at \/api/],
    [`${ALLOW}rate_limit = "50"`, /relay.rate_limit: it must be a number/],
    [`${ALLOW}rate_limit = 0`, /relay.rate_limit: it must be 0.001 to/],
    [`${ALLOW}rate_burst = 5`, /relay.rate_burst: there is no rate_limit/],
    [`${ALLOW}trusted_proxies = ["nginx"]`, /relay.trusted_proxies\[0\]: .*IP address or a range/],
    [`${ALLOW}rate_limit = 5\naddress_header = "X-Real-IP"`, /relay.address_header: any client could send/],
  ]) {
    assert.throws(() => read(keys), { message }, keys);
  }
});

test('"*" without a rate limit is a warning, and so is a limit that sees only a proxy', () => {
  const warnings = (keys) => warningsFor(read(keys)).filter((text) => text.startsWith('relay.'));
  assert.match(warnings('allow = ["*"]').join(), /^relay.allow: .*relay.rate_limit/);
  assert.match(warnings(`${ALLOW}rate_limit = 5`).join(), /^relay.rate_limit: .*trusted_proxies/);
  assert.deepEqual([ALLOW, 'allow = "*"\nrate_limit = 0.5\ntrusted_proxies = "::1"'].flatMap(warnings), []);
});

test('a reload changes the lists and the limit, but turns no protocol on or off', () => {
  const waiting = (from, to) => planReload(read(from), read(to)).waiting.sort();
  assert.deepEqual(waiting(ALLOW + GATEWAYS, `${(ALLOW + GATEWAYS).replaceAll('.test', '2.test')}rate_limit = 5`), []);
  assert.deepEqual(waiting(ALLOW, GATEWAYS), ['relay.allow', 'relay.gateways']);
});

test('both protocols share one limit, which a reload keeps unless it changes', async (t) => {
  const tableWith = (keys) => read(`${ALLOW}${GATEWAYS}${keys}`).relay;
  const limited = 'rate_limit = 0.001\nrate_burst = 2';
  const observer = { metrics: { counter: () => ({ inc() {} }) }, onService() {} };
  const running = relayRole.start(tableWith(limited), { config: read(ALLOW), observer });
  t.after(running.close);
  // Requests at a path that no relay has are counted like any other, and go nowhere.
  const post = () => new Request('https://relay.test/other', { method: 'POST', headers: ODOH_TYPE });
  const ask = async (index) => (await running.services[index].fetchFrom('192.0.2.1', post())).status;
  assert.deepEqual([await ask(0), await ask(1), await ask(0)], [404, 404, 429]);
  running.reload(tableWith(limited));
  assert.equal(await ask(1), 429);
  running.reload(tableWith(''));
  assert.equal(await ask(1), 404);
});
