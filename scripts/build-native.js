// Builds the add-on into native/hpkit-native.node, where a checkout finds it. With --pack, also packs its tarball.

import { spawnSync } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const { pack } = parseArgs({ options: { pack: { type: 'boolean' } } }).values;
process.chdir(fileURLToPath(new URL('../native', import.meta.url)));

/** Returns the program's standard output. On Windows npm is a script, which only a shell can start. */
function run(program, ...args) {
  const shell = program === 'npm' && process.platform === 'win32';
  const options = { stdio: ['ignore', 'pipe', 'inherit'], encoding: 'utf8', maxBuffer: 64 << 20, shell };
  const { status, stdout, error } = spawnSync(program, args, options);
  if (status === 0) return stdout;
  if (error?.code === 'ENOENT' && program === 'cargo') {
    console.error('cargo was not found. The add-on needs Rust and a C compiler; hpkit itself works without it.');
  } else if (error) console.error(error.message);
  process.exit(status ?? 1);
}

/** Cargo's own report names the library, whatever the platform and CARGO_TARGET_DIR. */
function build() {
  const library = run('cargo', 'build', '--release', '--locked', '--message-format=json-render-diagnostics')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .findLast(({ target }) => target?.kind.includes('cdylib'))
    .filenames.find((file) => /\.(so|dylib|dll)$/.test(file));
  // Writing over the old file would crash a running program that has it mapped.
  copyFileSync(library, 'hpkit-native.node.tmp');
  renameSync('hpkit-native.node.tmp', 'hpkit-native.node');
}

/** The licence of every crate that is linked into the binary. */
function notices() {
  const tree = run('cargo', 'tree', '--locked', '--edges=normal,no-proc-macro', '--prefix=none');
  const linked = new Set(tree.match(/^\S+ v\S+/gm));
  const host = run('rustc', '--print', 'host-tuple').trim();
  const { packages } = JSON.parse(
    run('cargo', 'metadata', '--locked', '--format-version=1', '--filter-platform', host),
  );
  const sections = packages
    .filter(({ name, version, source }) => source && linked.has(`${name} v${version}`))
    .map(({ name, version, license, authors, manifest_path: manifest }) => {
      const texts = readdirSync(dirname(manifest))
        .filter((file) => /^(licen[cs]e|copying|notice)/i.test(file))
        .map((file) => readFileSync(join(dirname(manifest), file), 'utf8').trim());
      return [`${name} ${version} (${license})`, ...(texts.length > 0 ? texts : authors)].join('\n\n');
    });
  return `${['The hpkit-native binary contains these crates.', ...sections].join(`\n\n${'-'.repeat(80)}\n\n`)}\n`;
}

build();
if (pack) {
  copyFileSync('../LICENSE', 'LICENSE');
  writeFileSync('THIRD-PARTY-NOTICES.txt', notices());
  console.log(run('npm', 'pack', '--silent', '--pack-destination', '..').trim());
}
