// hpkit's own calls on the add-on.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { aeads, kdfs, kems, postQuantumSuite } from 'hpkit';
import { run } from './support.js';

test('every algorithm runs on the add-on, but for those that it lacks', () => {
  const others = [...kems, ...kdfs, ...aeads].filter(({ backend }) => backend !== 'hpkit-native');
  assert.deepEqual(Object.fromEntries(others.map(({ name, backend }) => [name, backend])), {
    'DHKEM(X448, HKDF-SHA512)': 'node:crypto',
    TurboSHAKE128: '@noble',
    TurboSHAKE256: '@noble',
    'Export-only': 'none',
  });
});

const MEMORIES = {
  plain: (length) => new ArrayBuffer(length),
  shared: (length) => new SharedArrayBuffer(length),
  resizable: (length) => new ArrayBuffer(length, { maxByteLength: 2 * length }),
};

for (const aead of aeads.filter(({ tagLength }) => tagLength > 0)) {
  for (const [kind, memoryOf] of Object.entries(MEMORIES)) {
    test(`${aead.name} takes ${kind} memory, and an aad that overlaps the message`, () => {
      const keys = [new Uint8Array(aead.keyLength).fill(7), new Uint8Array(12).fill(9)];
      const original = Uint8Array.from({ length: 100 }, (_, i) => i);
      const expected = aead.sealer(...keys).seal(original.slice(20), { aad: original.slice(0, 30) });

      const memory = new Uint8Array(memoryOf(100));
      memory.set(original);
      const [body, aad] = [memory.subarray(20), memory.subarray(0, 30)];
      assert.deepEqual(aead.sealer(...keys).seal(body, { aad }), expected);
      const tag = aead.sealer(...keys).sealInPlace(body, { aad });
      assert.deepEqual([...body, ...tag], [...expected]);

      assert.throws(() => aead.opener(...keys).openInPlace(body, tag, { aad }), { code: 'OPEN_FAILED' });
      assert.deepEqual([...body, ...tag], [...expected]);
      aead.opener(...keys).openInPlace(body, tag, { aad: original.slice(0, 30) });
      assert.deepEqual([...memory], [...original]);
    });
  }
}

test('worker threads use it side by side, and may end in any way', async () => {
  const key = postQuantumSuite.kem.generateKey();
  const source = `
    const { parentPort, workerData } = require('node:worker_threads');
    import(workerData.hpkit).then(({ postQuantumSuite: suite }) => {
      const to = suite.kem.importPublicKey(workerData.to);
      parentPort.postMessage([suite.kem.backend, Array.from({ length: 200 }, (_, i) => suite.seal(to, String(i)))]);
      for (let i = 0; i < workerData.more; i++) suite.seal(to, 'until this thread is terminated');
    });`;
  const workerData = { hpkit: import.meta.resolve('hpkit'), to: key.publicKey.toBytes() };
  await Promise.all(
    [0, 0, 1e6, 1e6].map(async (more) => {
      const worker = new Worker(source, { eval: true, execArgv: [], workerData: { ...workerData, more } });
      const exited = once(worker, 'exit');
      const [[backend, messages]] = await once(worker, 'message');
      if (more > 0) worker.terminate();
      await exited;
      assert.equal(backend, 'hpkit-native');
      const opened = messages.map((sealed) => Buffer.from(postQuantumSuite.open(key, sealed)).toString());
      assert.deepEqual(opened, Object.keys(Array(200).fill()));
    }),
  );
});

test('a million calls in one synchronous loop leave memory flat', () => {
  const program = fileURLToPath(new URL('million-calls.js', import.meta.url));
  const { status, stdout, stderr } = run([process.execPath, '--expose-gc', program], { env: { HPKIT_NATIVE: '1' } });
  assert.equal(status, 0, stderr);
  const { calls, growth } = JSON.parse(stdout);
  assert.ok(calls >= 1e6, `${calls} calls`);
  assert.ok(growth < 4 << 20, `resident memory grew by ${growth} bytes`);
});
