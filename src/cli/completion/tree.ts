// What can be typed after each command, taken from the parser's own definitions.

import type { Command } from 'commander';
import { EXPORT_ONLY } from '../../hpke/aead.js';
import { aeads, kdfs, kems, shortKemName } from '../../hpke/registry.js';

/** What completes a value: file names, or a list of words. An empty list means that the value is free text. */
export type Values = 'files' | readonly string[];

export interface OptionSyntax {
  /** The short flag and the long one, as far as the option has them. */
  readonly flags: readonly string[];
  readonly description: string;
  /** `undefined` if the option takes no value. */
  readonly values: Values | undefined;
}

export interface CommandSyntax {
  /** The words that lead to the command: 'hpkit odoh query'. */
  readonly path: string;
  readonly subcommands: readonly { name: string; description: string }[];
  readonly options: readonly OptionSyntax[];
  readonly operands: Values;
}

/** These options also take numbers and other spellings, so the parser has no list of choices for them. */
const ALGORITHM_NAMES: Readonly<Record<string, readonly string[]>> = {
  '--kem': kems.map(shortKemName),
  '--kdf': kdfs.map(({ name }) => name),
  '--aead': aeads.filter((aead) => aead !== EXPORT_ONLY).map(({ name }) => name),
};

/** The help calls a value that is a path `<file>`, `<keyfile>`, `<key>`, `<config>` or `[input]`. */
const valuesOf = (placeholder: string): Values => (/file|key|config|input/i.test(placeholder) ? 'files' : []);

/** The command, and all commands below it. */
export function describeCommands(command: Command, path = command.name(), siblings: string[] = []): CommandSyntax[] {
  const help = command.createHelp();
  const subcommands = help.visibleCommands(command);
  const [operand] = command.registeredArguments;
  const syntax: CommandSyntax = {
    path,
    subcommands: subcommands.map((each) => ({ name: each.name(), description: help.subcommandDescription(each) })),
    options: help.visibleOptions(command).map(({ short, long, flags, description, required, argChoices }) => ({
      flags: [short ?? [], long ?? []].flat(),
      description,
      values: required
        ? (argChoices ?? ALGORITHM_NAMES[long ?? ''] ?? valuesOf(flags.replace(/^[^<]*/, '')))
        : undefined,
    })),
    operands: command.name() === 'help' ? siblings : (operand?.argChoices ?? valuesOf(operand?.name() ?? '')),
  };
  const names = syntax.subcommands.map(({ name }) => name).filter((name) => name !== 'help');
  return [syntax, ...subcommands.flatMap((each) => describeCommands(each, `${path} ${each.name()}`, names))];
}
