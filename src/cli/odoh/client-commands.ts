import { type Command, Option } from 'commander';
import { examples } from '../command.js';
import type { QueryFlags } from './query.js';

const SERVERS = '--relay https://relay.example/proxy --target https://target.example/dns-query';

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** Adds `odoh query` and `odoh demo`. */
export function addClientCommands(odoh: Command): void {
  odoh
    .command('query')
    .description('resolve a name through a relay and a target')
    .argument('<name>', 'in any case, with or without a final dot, or international')
    .argument('[type]', 'a record type such as AAAA, MX or TYPE65', 'A')
    .option('--relay <url>', 'sees who asks: a URL, a URI template or an sdns:// stamp; may be repeated', collect)
    .option('--target <url>', 'sees what is asked: a URL or an sdns:// stamp; may be repeated', collect)
    .option('--ca <file>', 'trust only these certificate authorities')
    .option('--configs <file>', "the target's configs, so that it is never contacted for them")
    .addOption(
      new Option(
        '--discover <server>',
        'learn the target and its configs from this DNS server, and trust the path to it',
      ).conflicts('configs'),
    )
    .addOption(new Option('--direct', 'go without a relay, so that the target sees who asks').conflicts('relay'))
    .option('--address <host=ip>', 'connect to this address for that host; may be repeated', collect)
    .option('--timeout <seconds>', 'how long to wait for each step', '10')
    .option('--dnssec', 'ask for DNSSEC records too')
    .addOption(new Option('--short', 'print only the data of the answers').conflicts('json'))
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      examples(
        `hpkit odoh query example.com AAAA ${SERVERS}`,
        'hpkit odoh query example.com --relay https://relay.example/proxy --discover 192.0.2.53',
      ),
    )
    .action(async (name: string, type: string, flags: QueryFlags) =>
      (await import('./query.js')).query(name, type, flags),
    );

  odoh
    .command('demo')
    .description('run a target, a relay and a stub on loopback, and show what each sees')
    .option('--once', 'exit after the first query')
    .addHelpText('after', examples('hpkit odoh demo'))
    .action(async (flags: { once?: boolean }) => (await import('./demo.js')).demo(flags));
}
