import { execFile, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { root } from '../support/bundle.js';
import { fromHex, toHex } from '../support/bytes.js';
import { buildCrate } from '../support/cargo.js';

const built = (...path) => join(root, 'build', ...path);
const source = (...path) => join(root, 'test/interop', ...path);
const run = (program, args, folder) => promisify(execFile)(program, args, { cwd: source(folder) });

async function buildGo(...args) {
  await run('go', ['build', '-o', built('go/driver'), '.'], 'go');
  return [built('go/driver'), ...args];
}

const buildRust = async (options) => [await buildCrate('test/interop/rust', 'driver', options)];

async function buildPython() {
  await run('python3', ['-m', 'venv', built('python')], 'python');
  await run(built('python/bin/pip'), ['install', '--quiet', '--requirement', 'requirements.txt'], 'python');
  return [built('python/bin/python'), source('python/driver.py')];
}

const HKDFS = [1, 2, 3];
const AEADS = [1, 2, 3, 0xffff];
const ML_KEMS = [0x41, 0x42, 0x50, 0x51, 0x647a];

/** What each library has, by id. `modes` counts Base, PSK, Auth and AuthPSK in that order. */
export const PEERS = {
  go: {
    name: 'Go crypto/hpke',
    build: () => buildGo(),
    kems: [0x10, 0x11, 0x12, 0x20, ...ML_KEMS],
    kdfs: [...HKDFS, 0x10, 0x11],
    aeads: AEADS,
    modes: 1,
  },
  circl: {
    name: 'Go CIRCL',
    build: () => buildGo('circl'),
    kems: [0x10, 0x11, 0x12, 0x20, 0x21, 0x647a],
    kdfs: HKDFS,
    aeads: [1, 2, 3],
    modes: 4,
  },
  rust: {
    name: 'Rust hpke',
    build: buildRust,
    kems: [0x10, 0x11, 0x12, 0x20, ...ML_KEMS],
    kdfs: [...HKDFS, 0x10, 0x11, 0x12, 0x13],
    aeads: AEADS,
    modes: 4,
  },
  python: { name: 'Python hybrid-pke', build: buildPython, kems: [0x10, 0x20], kdfs: HKDFS, aeads: AEADS, modes: 4 },
};

const encode = (field) => (field instanceof Uint8Array ? toHex(field) || '-' : (field ?? '-'));

/** Builds and starts a driver. It takes one request at a time; `askText` leaves the results as they came. */
export async function startDriver(peer, { optimized = false, env } = {}) {
  const [program, ...args] = await peer.build({ optimized });
  const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'inherit'], env: { ...process.env, ...env } });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();

  async function askText(...fields) {
    child.stdin.write(`${fields.map(encode).join(' ')}\n`);
    const { value: line = 'error the driver ended' } = await lines.next();
    const [status, ...results] = line.split(' ');
    if (status !== 'ok') throw new Error(`${peer.name}: ${line}`);
    return results;
  }

  return {
    askText,
    ask: async (...fields) => (await askText(...fields)).map((result) => fromHex(result.replace('-', ''))),
    stop: () => child.stdin.end(),
  };
}
