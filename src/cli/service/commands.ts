import type { Command } from 'commander';
import { examples } from '../command.js';

/** Adds `odoh serve`. */
export function addServiceCommands(odoh: Command): void {
  odoh
    .command('serve')
    .description('run every role that the configuration has a table for')
    .argument('<config>', 'a TOML file, with any of [target], [relay], [stub] and [discovery]')
    .option('--check', 'check the configuration and the files that it names; open no port and change nothing')
    .addHelpText(
      'after',
      '\nLogs go to standard output as JSON. SIGHUP reloads certificates and pools; SIGTERM drains.',
    )
    .addHelpText('after', examples('hpkit odoh serve --check odoh.toml', 'hpkit odoh serve odoh.toml'))
    .action(async (path: string, { check }: { check?: boolean }) => {
      if (check) await (await import('./check.js')).check(path);
      else await (await import('./serve.js')).serve(path);
    });
}
