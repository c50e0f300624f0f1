import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { test } from 'node:test';
import { printable } from '../../dist/base/printable.js';
import { table } from '../../dist/cli/terminal.js';
import { executable, runCli, startCli } from '../support/cli.js';
import { failed, succeeded, workspace } from './support.js';

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');

test('--version prints the version of the package', async () => {
  assert.equal(succeeded(await runCli(['--version'])).stdout, `${JSON.parse(read('../../package.json')).version}\n`);
  assert.equal(statSync(executable).mode & 0o777, 0o755);
  assert.match(read('../../dist/bin/hpkit.js'), /^#!\/usr\/bin\/env node\n/);
});

test('the help of every command has an example of it', async () => {
  const visited = [];
  async function visit(path) {
    const { stdout } = succeeded(await runCli([...path, '--help']));
    assert.match(stdout.split(/^Examples?:$/m)[1] ?? '', new RegExp(['hpkit', ...path].join(' ')), `hpkit ${path}`);
    visited.push(path.join(' '));
    const names = stdout.match(/^Commands:\n(.+\n)+/m)?.[0].match(/(?<=^ {2})\w+/gm) ?? [];
    await Promise.all(names.filter((name) => name !== 'help').map((name) => visit([...path, name])));
  }
  await visit([]);
  for (const name of ['keygen', 'pubkey', 'seal', 'open', 'inspect', 'algorithms', 'odoh'])
    assert.ok(visited.includes(name));
});

test('wrong usage has status 2 and a hint', async () => {
  failed(await runCli(['sael']), 2, /unknown command 'sael'\n.*did you mean seal\?/);
  failed(await runCli(['seal']), 2, /--to <keyfile>' not specified\n.*see 'hpkit seal --help'/);
  const bare = await runCli([]);
  assert.deepEqual([bare.status, bare.stdout], [2, '']);
  assert.match(bare.stderr, /^Usage: hpkit/);
});

test("age's and OpenSSL's words get a hint, and a long option with one dash is not read as a short one", async () => {
  const here = workspace({ old: 'sealed earlier' });
  failed(await here.run('encrypt -r public'), 2, /unknown command 'encrypt'\n.*use 'hpkit seal'/);
  failed(await here.run('seal -r public -out old'), 2, /unknown option '-out'\n.*use -o/);
  failed(await here.run('seal -r public -output old'), 2, /unknown option '-output'\n.*did you mean --output\?/);
  assert.deepEqual(here.added(), []);
  assert.equal((await here.run('seal -rpublic --info -out -onew old')).status, 0);
  assert.deepEqual(here.added(), ['new']);
});

test('text from outside cannot steer the terminal or forge a line', async () => {
  const command = failed(await runCli(['a\x1b[2J\nhpkit: b\u202e']), 2, /unknown command/);
  assert.ok(command.stderr.includes(String.raw`a\u001b[2J\u000ahpkit: b\u202e`));
  // A file's name with a line break is taken for a key, and is not shown at all.
  const file = failed(await runCli(['inspect', 'a\x1b[2J\u202e']), 1, /no such file/);
  assert.ok(file.stderr.includes(String.raw`a\u001b[2J\u202e`));
  const hostile = 'é\x9b\u{e0041}\ud800';
  assert.equal(JSON.parse(printable(JSON.stringify(hostile))), hostile);
  assert.deepEqual(
    table([
      ['a\r', 1],
      ['b', 22],
    ]),
    [String.raw`a\u000d  1`, 'b        22'],
  );
});

test('a closed pipe ends a listing quietly', async () => {
  const { child, exited } = startCli(['algorithms']);
  child.stdout.destroy();
  succeeded(await exited);
});

/** The modules that the bundler has put in a file and in all that it imports without waiting to be asked. */
function modulesBehind(file, seen = new Set()) {
  if (seen.has(file)) return [];
  seen.add(file);
  const text = read(`../../dist/bin/${file}`);
  const imported = [...text.matchAll(/^(?:import|\} from|import .* from) "\.\/(.+)";$/gm)].map((match) => match[1]);
  return [
    ...(text.match(/(?<=^\/\/ )\S+\.[cm]?js$/gm) ?? []),
    ...imported.flatMap((name) => modulesBehind(name, seen)),
  ];
}

test('a start loads only the parser, and the file commands no server code', () => {
  const atStart = modulesBehind('hpkit.js');
  assert.ok(atStart.includes('dist/cli/main.js'));
  assert.deepEqual(
    atStart.filter(
      (name) => !/^dist\/cli\/|^dist\/base\/((node\/)?errors|printable)\.js$|node_modules\/commander\//.test(name),
    ),
    [],
  );

  const files = read('../../dist/bin/hpkit.js').match(/(?<=import\("\.\/)(keygen|seal|open|inspect|algorithms)-[^"]+/g);
  const forFiles = files.flatMap((file) => modulesBehind(file));
  assert.ok(forFiles.includes('dist/hpke/suite.js'));
  assert.deepEqual(
    forFiles.filter((name) => /^dist\/(net|dns-roles|service|keyring|cli\/service)\/|node_modules/.test(name)),
    [],
  );
});

test('the licence of every bundled package comes with the executable', () => {
  const notices = read('../../dist/bin/THIRD-PARTY-NOTICES.txt');
  assert.match(notices, /^commander [\d.]+ \(MIT\)\n[\s\S]*?Permission is hereby granted/m);
  assert.doesNotMatch(notices, /^(@noble|pg )/m);
});
