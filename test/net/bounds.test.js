// The parts that need no socket.

import assert from 'node:assert/strict';
import test from 'node:test';
import { formatEndpoint, parseEndpoint } from '../../dist/net/endpoint.js';
import { isPublicAddress } from '../../dist/net/https-client/public-address.js';
import { Admission } from '../../dist/net/https-server/admission.js';
import { SlowClients } from '../../dist/net/https-server/slow-clients.js';
import { until } from '../support/until.js';

const words = (text) => text.trim().split(/\s+/);

test('an address is public unless a special range holds it, to the very edges', () => {
  const special = words(`
    0.0.0.0 0.255.255.255 10.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255 127.0.0.1 127.255.255.255 169.254.0.0
    169.254.255.255 172.16.0.0 172.31.255.255 192.0.0.0 192.0.0.255 192.0.2.1 192.88.99.1 192.168.0.0 192.168.255.255
    198.18.0.0 198.19.255.255 198.51.100.1 203.0.113.1 224.0.0.0 240.0.0.0 255.255.255.255
    :: ::1 ::127.0.0.1 ::ffff:127.0.0.1 ::ffff:a00:1 ::ffff:11.0.0.0 64:ff9b::a00:1 64:ff9b:1::1 100::1 1fff:: 2001::1
    2001:1ff:: 2001:db8::1 2002:7f00:1:: 3fff:fff:: 4000:: 5f00::1 fc00::1 fd00::1 fe80::1 fec0::1 ff02::1 2003::%lo
    localhost 127.1 0x7f.0.0.1 011.0.0.1`);
  const ordinary = words(`
    1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 169.253.255.255 169.255.0.0
    172.15.255.255 172.32.0.0 192.0.1.0 192.167.255.255 192.169.0.0 198.17.255.255 198.20.0.0 223.255.255.255
    2000:: 2001:200:: 2001:db9:: 2003:: 3fff:1000::`);
  assert.deepEqual(special.filter(isPublicAddress), []);
  assert.deepEqual(ordinary.filter(isPublicAddress), ordinary);
});

test('an endpoint is an IP address and a port', () => {
  const read = (text) => formatEndpoint(parseEndpoint(text, 53));
  assert.deepEqual(
    words('127.0.0.1 127.0.0.1:5 ::1 ::1:5 [::1] [::1]:5').map(read),
    words('127.0.0.1:53 127.0.0.1:5 [::1]:53 [::1:5]:53 [::1]:53 [::1]:5'),
  );
  for (const text of ['', ':53', 'localhost:53', '127.0.0.1:', '127.0.0.1:65536', '[127.0.0.1]:53', '127.1']) {
    assert.throws(() => read(text), { code: 'INVALID_ARGUMENT' }, text);
  }
  assert.throws(() => parseEndpoint('127.0.0.1'), { code: 'INVALID_ARGUMENT' });
});

test('slow clients hold a quarter of the budget at most, and the oldest go first, with no blame', () => {
  const slowClients = new SlowClients(60_000, { limit: 256 << 20 });
  const gone = [];
  for (let i = 0; i < 10_000; i++) {
    slowClients.hold({ giveUp: (isOverdue) => gone.push(isOverdue ? 'blamed' : i) }, 65_536);
    assert.ok(i - gone.length < 1024);
  }
  assert.deepEqual(gone, [...gone.keys()]);
  assert.ok(gone.length < 9500);
});

test('work that has waited a second for the CPU is refused', async (t) => {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  const admission = new Admission(100);
  const outcomes = [];
  async function serve() {
    outcomes.push('served');
    now += 400;
  }
  for (let i = 0; i < 5; i++) admission.submit({ serve, refuse: () => outcomes.push('refused') });
  await until(() => admission.inFlight === 0);
  assert.deepEqual(outcomes, words('served served served refused refused'));
});
