// Each script in its own shell, in a terminal, with the Tab key.

import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { succeeded } from '../../cli/support.js';
import { findProgram } from '../../support/programs.js';
import { until } from '../../support/until.js';
import { terminal } from './terminal.js';

const ZSH_SETUP = "PS1='ready> '; bindkey -e; autoload -U compinit";

/** For each way to install a script: the shell, its arguments, and the files that it reads when it starts. */
const SETUPS = {
  bash: ['bash', '--noprofile --rcfile rc', (script) => ({ rc: `PS1='ready> '\n${script}` })],
  'zsh, from .zshrc': ['zsh', '-d', (script) => ({ '.zshrc': `${ZSH_SETUP}; compinit -u -D\n${script}` })],
  'zsh, from $fpath': [
    'zsh',
    '-d',
    (script) => ({
      '.zshrc': `${ZSH_SETUP}; fpath+=($PWD/fish/completions); compinit -u -D`,
      'fish/completions/_hpkit': script,
    }),
  ],
  fish: [
    'fish',
    '--private',
    (script) => ({
      'fish/config.fish': "function fish_prompt; echo -n 'ready> '; end; set fish_autosuggestion_enabled 0",
      'fish/completions/hpkit.fish': script,
    }),
  ],
};

/** What is typed before Tab, and the word that it becomes. */
const CASES = [
  ['keyg', 'keygen'],
  ['odoh keys rot', 'rotate'],
  ['help insp', 'inspect'],
  ['completion fi', 'fish'],
  ['seal -o out --psk-enc', '--psk-encoding'],
  ['keygen --format p', 'pem'],
  ['keygen --format=p', '--format=pem'],
  ['open --kem MLKEM10', 'MLKEM1024-P384'],
  ['seal --to pub', 'public'],
  ['seal --info open --stream my', 'my\\ notes'],
  ['serve pub', 'public'],
];

for (const [name, [shell, args, filesFor]] of Object.entries(SETUPS)) {
  test(`Tab completes commands, options, values and files in ${name}`, async (t) => {
    const { run, path, type, press, write, see, screen } = await terminal(t, { 'my notes': '' });
    const script = succeeded(await run(['completion', shell])).stdout;
    // With this folder there, fish does not start a program that reads every manual page.
    for (const folder of ['fish/completions', 'fish/generated_completions'])
      mkdirSync(path(folder), { recursive: true });
    for (const [file, content] of Object.entries(filesFor(script))) writeFileSync(path(file), content);
    const homes = ['HOME', 'XDG_CONFIG_HOME', 'XDG_DATA_HOME', 'XDG_CACHE_HOME']
      .map((home) => `${home}=$PWD`)
      .join(' ');
    type(`${homes} PATH=$PWD:$PATH ${findProgram(shell)} ${args}`);
    await see(/ready>$/);

    async function assertCompletes(typed, line) {
      write(`hpkit ${typed}`);
      press('Tab', '@');
      // The mark shows that Tab has been handled. A shell may put a space or "=" after a word that it completes.
      const shown = await until(() => screen().match(/ready> hpkit (.*?)[ =]?@$/m)?.[1], screen);
      assert.equal(shown, line);
      press('C-u', 'C-l');
      await see(/^ready>$/);
    }
    for (const [typed, word] of CASES) await assertCompletes(typed, typed.replace(/\S+$/, word));
    await assertCompletes('seal --info pub', 'seal --info pub');
  });
}
