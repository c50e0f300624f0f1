import { Argument, type Command } from 'commander';
import { examples } from '../command.js';

/** Adds `completion`, whose scripts cover every command that the program has when it runs. */
export function addCompletionCommand(program: Command): void {
  program
    .command('completion')
    .summary("print a script for your shell's Tab key")
    .description('Print a script that completes commands, options and algorithm names when you press Tab.')
    .addArgument(new Argument('<shell>', 'your shell').choices(['bash', 'zsh', 'fish']))
    .addHelpText(
      'after',
      examples(
        'eval "$(hpkit completion bash)"    # in ~/.bashrc',
        'eval "$(hpkit completion zsh)"     # in ~/.zshrc, after compinit',
        'hpkit completion fish > ~/.config/fish/completions/hpkit.fish',
      ),
    )
    .action(async (shell: 'bash' | 'zsh' | 'fish') => {
      const [{ describeCommands }, scripts] = await Promise.all([import('./tree.js'), import('./scripts.js')]);
      process.stdout.write(scripts[shell](describeCommands(program)));
    });
}
