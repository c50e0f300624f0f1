// hpkit as a driver that answers `time` alone, so that a benchmark can run it both with and without the add-on.

import { createInterface } from 'node:readline';
import { AES_128_GCM, findKem, HKDF_SHA256, Suite } from 'hpkit';

function nanosecondsEach(count, call) {
  const start = performance.now();
  for (let i = 0; i < count; i++) call();
  return Math.round((1e6 * (performance.now() - start)) / count);
}

const suites = new Map();

for await (const line of createInterface(process.stdin)) {
  const [id, size, count] = line.split(' ').slice(1).map(Number);
  if (!suites.has(id)) suites.set(id, new Suite(findKem(id), HKDF_SHA256, AES_128_GCM));
  const suite = suites.get(id);
  const key = suite.kem.generateKey();
  const message = new Uint8Array(size);
  const sealed = suite.seal(key.publicKey, message);
  const calls = [() => suite.seal(key.publicKey, message), () => suite.open(key, sealed)];
  console.log('ok', ...calls.map((call) => String(nanosecondsEach(count, call))));
}
