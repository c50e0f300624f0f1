import { type Command, Option } from 'commander';
import { examples } from '../command.js';
import type { StatusOptions } from './status.js';

/** Adds `status`. */
export function addStatusCommand(parent: Command): void {
  parent
    .command('status')
    .description('show what the console shows of a running service: its roles, keys and pools')
    .argument('[config]', "the service's configuration, which says where its admin listener and its token are")
    .option('--config <file>', 'the same as the argument')
    .option('--url <url>', "the admin listener's URL, if it is not the one in the configuration")
    .option('--token-file <file>', 'the file with the token, if it is not the one in the configuration')
    .option('--ca <file>', "with --url, trust these certificates in place of the system's")
    .addOption(
      new Option('--events [level]', 'also show the recent log, from this level up')
        .choices(['info', 'warn', 'error'])
        .preset('info'),
    )
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      examples(
        'hpkit status odoh.toml',
        'hpkit status --url https://node1.example:9090 --token-file admin.token --events warn',
      ),
    )
    .action(async (config: string | undefined, options: StatusOptions) =>
      (await import('./status.js')).status(config, options),
    );
}
