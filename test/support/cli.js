import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const executable = fileURLToPath(new URL('../../dist/bin/hpkit.js', import.meta.url));

// A machine's extra roots are no part of a test, and Node would read them all at each start.
const NO_EXTRA_ROOTS = { NODE_EXTRA_CA_CERTS: undefined };

const running = new Set();

process.once('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

/**
 * Starts the built executable. `env` adds to this process's own; `node` and `nodeArgs` choose what runs it, and
 * `program` is another version of it; the other options go to `spawn`.
 * `exited` resolves to `{ status, signal, stdout, stderr, bytes }`, where `bytes` is
 * standard output undecoded.
 */
export function startCli(args, { env, node = process.execPath, nodeArgs = [], program = executable, ...options } = {}) {
  const child = spawn(node, [...nodeArgs, program, ...args], {
    env: { ...process.env, ...NO_EXTRA_ROOTS, ...env },
    ...options,
  });
  running.add(child);
  const chunks = { stdout: [], stderr: [] };
  for (const name of ['stdout', 'stderr']) child[name]?.on('data', (chunk) => chunks[name].push(chunk));
  // A command that fails early does not read its input.
  child.stdin?.on('error', () => {});

  const output = (name) => Buffer.concat(chunks[name]).toString();
  const exited = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (status, signal) => {
      running.delete(child);
      const bytes = new Uint8Array(Buffer.concat(chunks.stdout));
      resolve({ status, signal, stdout: output('stdout'), stderr: output('stderr'), bytes });
    });
  });

  /** Resolves to the match once either output has shown the pattern, and rejects if the command ends first. */
  const waitFor = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => {
        const match = output('stdout').match(pattern) ?? output('stderr').match(pattern);
        if (!match) return;
        for (const stream of [child.stdout, child.stderr]) stream?.off('data', look);
        resolve(match);
      };
      for (const stream of [child.stdout, child.stderr]) stream?.on('data', look);
      look();
      exited.then(({ stderr }) => reject(new Error(`hpkit ended without printing ${pattern}:\n${stderr}`)), reject);
    });

  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return exited;
  };
  return { child, exited, output, waitFor, stop };
}

/** Runs the built executable to its end, with `input` on standard input. Resolves as `exited` does. */
export function runCli(args, { input, ...options } = {}) {
  const { child, exited } = startCli(args, options);
  child.stdin?.end(input);
  return exited;
}
