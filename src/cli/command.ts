// Commander, made to speak in the voice of errors.ts.

import { Command, type ParseOptionsResult } from 'commander';
import { UsageError } from './errors.js';

const pathOf = (command: Command): string =>
  command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();

/** What to try in place of the words of age and OpenSSL, which are too far from ours for the parser to guess. */
const HABITS = new Map(
  Object.entries({
    "use 'hpkit seal'": ['encrypt', '-e', '--encrypt'],
    "use 'hpkit open'": ['decrypt', '-d', '--decrypt'],
    "use 'hpkit pubkey'": ['-y', '-pubout'],
    'for a message as text, use --encoding base64': ['-a', '--armor'],
    'name the input last, with no option': ['-in'],
    'use -o': ['-out'],
    'use --key': ['-inkey'],
    'use --format': ['-outform'],
  }).flatMap(([hint, words]) => words.map((word) => [word, hint] as const)),
);

/** The root command. Those made from it with `command()` are of this class too. */
export class Program extends Command {
  override createCommand(name?: string): Command {
    return new Program(name);
  }

  /** The parser would read `-out FILE` as `-o ut FILE`, and write a file named "ut" without a word. */
  override parseOptions(args: string[]): ParseOptionsResult {
    const optionOf = (flag: string) => this.options.find(({ short, long }) => flag === short || flag === long);
    // The arguments of a group of commands are those of one of them.
    for (let i = 0; this.commands.length === 0 && i < args.length && args[i] !== '--'; i++) {
      const word = args[i] as string;
      if (optionOf(word)?.required) i++;
      else if (optionOf(`-${word}`)?.long === `-${word}`)
        this.error(`unknown option '${word}'\n(Did you mean -${word}?)`);
      else if (word.startsWith('-') && HABITS.has(word) && !optionOf(word)) this.error(`unknown option '${word}'`);
    }
    return super.parseOptions(args);
  }

  /** Every complaint of the parser comes through here. */
  override error(complaint: string): never {
    const [, message = complaint, guess] = complaint.match(/^(?:error: )?(.*?)(?:\n\(Did (you mean .*)\))?$/s) ?? [];
    const habit = HABITS.get(message.match(/^unknown \w+ '(.*)'$/)?.[1] ?? '');
    throw new UsageError(message, { hint: habit ?? (guess ? `did ${guess}` : `see '${pathOf(this)} --help'`) });
  }
}

/** The end of a command's help: `.addHelpText('after', examples('hpkit keygen -o key.jwk'))`. */
export const examples = (...lines: readonly string[]): string =>
  `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.map((line) => `  ${line}`).join('\n')}`;
