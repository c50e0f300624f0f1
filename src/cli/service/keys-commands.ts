import type { Command } from 'commander';
import { examples, pathOf } from '../command.js';
import type { KeysOptions, RekeyOptions } from './keys.js';

const load = () => import('./keys.js');

/** Adds `keys`. */
export function addKeysCommands(parent: Command): void {
  const path = `${pathOf(parent)} keys`;
  const keys = parent
    .command('keys')
    .description("look at and change a service's keys, also while it runs")
    .addHelpText('after', examples(`${path} list --config odoh.toml`));
  const command = (name: string, description: string): Command =>
    keys.command(name).description(description).requiredOption('--config <file>', "the service's configuration");

  command('list', 'show every generation, without its private key')
    .option('--profile <name>', 'only this profile')
    .option('--json', 'print JSON')
    .addHelpText('after', examples(`${path} list --config odoh.toml --json`))
    .action(async (options: KeysOptions) => (await load()).list(options));

  command('rotate', "publish the next key now, and accept the old one until it expires; after a leak, use 'revoke'")
    .option('--profile <name>', 'only this profile (default: all in the configuration)')
    .addHelpText('after', examples(`${path} rotate --config odoh.toml`))
    .action(async (options: KeysOptions) => (await load()).rotate(options));

  command('revoke', 'erase a key before it expires; a current key is replaced first')
    .argument('<generation>', "its number, as 'keys list' shows it, or 'current'")
    .option('--profile <name>', 'its profile (needed if the store has several)')
    .addHelpText(
      'after',
      examples(`${path} revoke 7 --config odoh.toml`, `${path} revoke current --profile pq --config odoh.toml`),
    )
    .action(async (generation: string, options: KeysOptions) => (await load()).revoke(generation, options));

  command('rekey', 'change the master key: all at once for a file store, or in the steps that are named')
    .option('--add', 'step 1: add a new key to the master key file; then copy the file to every node')
    .option('--reencrypt', 'step 2: encrypt the store under the last key in the file')
    .option('--prune', 'step 3: remove the earlier keys from the file')
    .addHelpText('after', examples(`${path} rekey --config odoh.toml`, `${path} rekey --add --config odoh.toml`))
    .action(async (options: RekeyOptions) => (await load()).rekey(options));
}
