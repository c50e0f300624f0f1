// Commander, changed to report wrong usage as errors.ts does: an error and a hint.

import { Command, type ParseOptionsResult } from 'commander';
import { UsageError } from './errors.js';

export const pathOf = (command: Command): string =>
  command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();

/** Hints for the commands and options of age and OpenSSL, which differ too much from ours for the parser to guess. */
const FOREIGN_WORDS = new Map(
  Object.entries({
    "use 'hpkit seal'": ['encrypt', '-e', '--encrypt'],
    "use 'hpkit open'": ['decrypt', '-d', '--decrypt'],
    "use 'hpkit keygen'": ['genkey', 'gen-key', 'genpkey', 'generate', 'generate-key', 'gen', 'keypair'],
    "use 'hpkit pubkey'": ['-y', '-pubout'],
    'for a message as text, use --encoding base64': ['-a', '--armor'],
    'name the input last, with no option': ['-in'],
    'a password is never an argument: use --password-file FILE, or type it when asked (in keygen, after --ask-password)':
      ['--password', '--passphrase', '-passin', '-passout', '-pass'],
    // The shell has split a PEM key into words.
    'put double quotes around the key, as in --to "$(cat public.pem)"': ['-----END'],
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

  /** The parser would read `-out FILE` as `-o ut FILE`, and write a file named "ut" with no warning. */
  override parseOptions(args: string[]): ParseOptionsResult {
    const optionOf = (flag: string) => this.options.find(({ short, long }) => flag === short || flag === long);
    // A group of commands leaves this check to the subcommand that the arguments belong to.
    for (let i = 0; this.commands.length === 0 && i < args.length && args[i] !== '--'; i++) {
      const word = args[i] as string;
      if (optionOf(word)?.required) i++;
      else if (optionOf(`-${word}`)?.long === `-${word}`)
        this.error(`unknown option '${word}'\n(Did you mean -${word}?)`);
      else if (word.startsWith('-') && FOREIGN_WORDS.has(word) && !optionOf(word))
        this.error(`unknown option '${word}'`);
    }
    return super.parseOptions(args);
  }

  /** The parser reports every usage error through this method. */
  override error(parserText: string): never {
    // The parser takes a PEM key for an option, and quotes an option's value. Either could be a secret.
    const text = parserText
      .replace(/'-----BEGIN .*'/s, "'-----BEGIN …'")
      .replace(/^(error: unknown option '[\w-]+)=.*'/s, "$1'");
    const [, message = text, guess] = text.match(/^(?:error: )?(.*?)(?:\n\(Did (you mean .*)\))?$/s) ?? [];
    const known = FOREIGN_WORDS.get(message.match(/^unknown \w+ '(.*)'$/)?.[1] ?? '');
    throw new UsageError(message, { hint: known ?? (guess ? `did ${guess}` : `see '${pathOf(this)} --help'`) });
  }
}

/** The end of a command's help: `.addHelpText('after', examples('hpkit keygen -o key.jwk'))`. */
export const examples = (...lines: readonly string[]): string =>
  `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.map((line) => `  ${line}`).join('\n')}`;
