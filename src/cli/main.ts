#!/usr/bin/env node
// The executable. What this file imports is loaded at every start, so a command's work is behind an `import()`.

import { CommanderError } from 'commander';
import { examples, Program } from './command.js';
import { addCompletionCommand } from './completion/command.js';
import { failToWrite, report } from './errors.js';
import { addFileCommands } from './files/commands.js';
import { addClientCommands } from './odoh/client-commands.js';
import { addOhttpCommands } from './ohttp/commands.js';
import { addServiceCommands, addStampCommand } from './service/commands.js';
import { addKeysCommands } from './service/keys-commands.js';
import { addStatusCommand } from './service/status-command.js';

function defineProgram(): Program {
  const { readFileSync } = process.getBuiltinModule('node:fs');
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  const program = new Program('hpkit')
    .description(
      'Hybrid Public Key Encryption (RFC 9180), with Oblivious DNS (RFC 9230) and Oblivious HTTP (RFC 9458).',
    )
    .version(version, '-V, --version', 'print the version')
    .helpOption('-h, --help', 'print this help')
    .helpCommand('help [command]', "print a command's help")
    // Otherwise `seal --info -V` would print the version, seal nothing and succeed.
    .enablePositionalOptions()
    .exitOverride()
    .addHelpText(
      'after',
      examples(
        'hpkit keygen -o key.jwk --public-out public.jwk',
        'hpkit seal --to public.jwk -o notes.sealed notes.txt',
        'hpkit open --key key.jwk notes.sealed',
      ),
    );
  addFileCommands(program);
  addServiceCommands(program);
  addKeysCommands(program);
  addStatusCommand(program);

  const odoh = program
    .command('odoh')
    .description('query and serve Oblivious DNS over HTTPS')
    .addHelpText('after', examples('hpkit odoh demo'));
  addClientCommands(odoh);
  addServiceCommands(odoh);
  addKeysCommands(odoh);
  addStampCommand(odoh);
  addOhttpCommands(program);
  addCompletionCommand(program);
  return program;
}

function statusOf(error: unknown): number {
  // Commander has printed the version or the help: asked for, or in place of a missing command.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  return report(error);
}

process.on('uncaughtException', (error) => process.exit(report(error)));
process.stdout.on('error', (error) => failToWrite('standard output', error));
// A failed write to standard error cannot be reported. The exit status still says what happened.
process.stderr.on('error', () => {});

defineProgram()
  .parseAsync()
  .catch((error: unknown) => {
    process.exitCode = statusOf(error);
  });
