import assert from 'node:assert/strict';
import { test } from 'node:test';
import { encodeConfigs } from 'hpkit/odoh';
import { readConfig, warningsFor } from '../../dist/service/config/index.js';
import { newKey } from '../support/odoh-world.js';
import { writeConfig } from '../support/service.js';

const RELAY = '[stub]\nrelay = "https://relay.example"\n';
const ODOH = `${RELAY}target = "https://target.example"\n`;
const TWO = `${RELAY}target = ["https://a.example", "https://b.example"]\n`;
const OHTTP = `${ODOH}protocol = "ohttp"\n`;
const read = (toml) => readConfig(writeConfig(toml, { configs: encodeConfigs([newKey().config]) }));

test('an error names the key, and has a hint', () => {
  for (const [toml, key, hint] of [
    [`${ODOH}forward = { home.arpa = ["192.168.1.1"] }`, 'forward.home', /quotation marks/],
    [`${ODOH}forward = { "." = ["192.168.1.1"] }`, 'forward', /lan = /],
    [`${ODOH}forward = { lan = [] }`, 'forward.lan', /servers/],
    [`${ODOH}forward = { lan = "192.168.1.1", "LAN." = "192.168.1.2" }`, 'forward', /once/],
    [`${ODOH}listen = "[::]:53"\nforward = { lan = "127.0.0.1" }`, 'forward', /knows those names/],
    [`${ODOH}forward = { lan = "localhost:5300" }`, 'forward', /knows those names/],
    [`${ODOH}gateway = "https://target.example"`, 'gateway', /protocol = "ohttp"/],
    [`${TWO}configs = { "https://a.example" = "configs" }`, 'configs', /a file for each/],
    [`${TWO}protocol = "ohttp"`, 'target', /one target/],
    [`${OHTTP}configs = "configs"`, 'configs', /stub\.keys/],
    [`${OHTTP}keys = "ca.pem"`, 'keys', /gateway's keys/],
    [`${OHTTP}gateway = "https://relay.example"`, 'relay', /another server/],
  ]) {
    assert.throws(
      () => read(toml),
      (error) => error.key.replace('[0]', '') === `stub.${key}` && hint.test(error.hint),
      toml,
    );
  }
});

test('on port 53, each host that the stub would have to look up is a warning', () => {
  for (const [toml, expected] of [
    [`${TWO}listen = 53`, 'relay.example, a.example, b.example'],
    [
      `${TWO}listen = 53\nconfigs = { "https://a.example" = "configs", "https://b.example" = "configs" }`,
      'relay.example',
    ],
    [`${OHTTP}listen = 53\naddresses = { "Relay.example" = "192.0.2.1" }`, 'target.example'],
    [`${ODOH}listen = 53\nconfigs = "configs"\naddresses = { "relay.example" = "192.0.2.1" }`, undefined],
    [TWO, undefined],
  ]) {
    assert.equal(/^stub\.addresses: it lacks (.*?);/.exec(warningsFor(read(toml)).join())?.[1], expected, toml);
  }
});
