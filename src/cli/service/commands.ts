import type { Command } from 'commander';
import { examples, pathOf } from '../command.js';
import type { StampOptions } from './stamp.js';

/** Adds `serve`. */
export function addServiceCommands(parent: Command): void {
  parent
    .command('serve')
    .description('run every role that the configuration has a table for')
    .argument('<config>', 'a TOML file, with any of [target], [relay], [gateway], [stub] and [discovery]')
    .option('--check', 'check the configuration and the files that it names; open no port and change nothing')
    .addHelpText(
      'after',
      '\nLogs go to standard output as JSON. SIGHUP reloads the configuration.\nSIGTERM finishes the requests under way, and stops.',
    )
    .addHelpText('after', examples(`${pathOf(parent)} serve --check odoh.toml`, `${pathOf(parent)} serve odoh.toml`))
    .action(async (path: string, { check }: { check?: boolean }) => {
      if (check) await (await import('./check.js')).check(path);
      else await (await import('./serve.js')).serve(path);
    });
}

/** Adds `odoh stamp`. */
export function addStampCommand(odoh: Command): void {
  odoh
    .command('stamp')
    .description("print the sdns:// stamps of a service's target and relay")
    .requiredOption('--config <file>', "the service's configuration")
    .option('--host <name[:port]>', 'the name that clients use (default: that of discovery or of the certificate)')
    .option('--dnssec', 'declare that the upstreams validate DNSSEC')
    .option('--no-logs', 'declare that no queries are logged')
    .option('--no-filter', 'declare that no names are blocked')
    .addHelpText('after', examples('hpkit odoh stamp --config odoh.toml --host odoh.example --no-logs'))
    .action(async (options: StampOptions) => (await import('./stamp.js')).stamp(options));
}
