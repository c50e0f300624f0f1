import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { workspace } from '../../cli/support.js';
import { executable } from '../../support/cli.js';
import { findProgram } from '../../support/programs.js';
import { until } from '../../support/until.js';

/** A shell in a terminal of its own, in which `./hpkit` is the executable. */
export async function terminal(t, files, columns = 100) {
  const here = workspace(files);
  symlinkSync(executable, here.path('hpkit'));
  const tmux = (...args) =>
    execFileSync(findProgram('tmux'), ['-S', here.path('socket'), '-f', '/dev/null', '-u', ...args], {
      encoding: 'utf8',
    });
  const shell = ['env', 'PS1=[$?]> ', 'HISTFILE=', 'bash', '--noprofile', '--norc'];
  tmux('new-session', '-d', '-x', String(columns), '-y', '40', '-c', here.cwd, ...shell);
  t.after(() => tmux('kill-server'));

  const screen = () => tmux('capture-pane', '-p', '-J').replace(/ +$/gm, '').trimEnd();
  const see = (pattern) =>
    until(
      () => screen().match(pattern),
      () => `${pattern} in:\n${screen()}`,
    );
  await see(/\[0\]>$/);
  let commands = 0;
  const type = (command) => tmux('send-keys', `printf '\\033[H\\033[J'; echo BEGIN ${++commands}; ${command}`, 'Enter');
  return {
    ...here,
    see,
    type,
    screen,
    press: (...names) => tmux('send-keys', ...names),
    write: (text) => tmux('send-keys', '-l', '--', text),
    drafts: () => here.added().filter((name) => name.startsWith('.')),
    /** Resolves to the exit status and what the command left on the screen. */
    async enter(command) {
      type(command);
      const [, shown, status] = await see(new RegExp(`^BEGIN ${commands}\n(.*)\\[(\\d+)\\]>$`, 's'));
      return { shown, status: Number(status) };
    },
  };
}
