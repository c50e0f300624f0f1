// Commander, made to speak in the voice of errors.ts.

import { Command } from 'commander';
import { UsageError } from './errors.js';

const pathOf = (command: Command): string =>
  command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();

/** The root command. Those made from it with `command()` are of this class too. */
export class Program extends Command {
  override createCommand(name?: string): Command {
    return new Program(name);
  }

  /** Every complaint of the parser comes through here. */
  override error(complaint: string): never {
    const [, message = complaint, guess] = complaint.match(/^(?:error: )?(.*?)(?:\n\(Did (you mean .*)\))?$/s) ?? [];
    throw new UsageError(message, { hint: guess ? `did ${guess}` : `see '${pathOf(this)} --help'` });
  }
}

/** The end of a command's help: `.addHelpText('after', examples('hpkit keygen -o key.jwk'))`. */
export const examples = (...lines: readonly string[]): string =>
  `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.map((line) => `  ${line}`).join('\n')}`;
