import { type Command, Option } from 'commander';
import { examples } from '../command.js';
import type { FetchFlags } from './fetch.js';
import type { DataFlag } from './request.js';

const RELAY = '--relay https://relay.example/api';

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** Adds `ohttp fetch` and `ohttp demo`. */
export function addOhttpCommands(program: Command): void {
  const ohttp = program
    .command('ohttp')
    .description('send HTTP requests through a relay and a gateway')
    .addHelpText('after', examples('hpkit ohttp demo'));

  // The data of all the flags is sent in the order in which it was given.
  const data: DataFlag[] = [];
  const addData = (kind: DataFlag['kind']) => (value: string) => data.push({ kind, value });

  ohttp
    .command('fetch')
    .description('send one request through a relay and a gateway, as curl would')
    .argument('[url]', 'what to ask for; with no scheme, https:// is assumed')
    .option('--relay <url>', 'the relay, which sees who asks')
    .addOption(new Option('--keys <file>', "the gateway's keys, as served or in hex or base64").conflicts('gateway'))
    .option('--gateway <url>', 'fetch the keys from this gateway, which then sees your address')
    .option('-X, --request <method>', 'the method: by default GET, or POST with data')
    .option('-H, --header <header>', 'add a field such as "Accept: text/plain", or with @FILE one per line', repeated)
    .option('-u, --user <name:password>', 'add an Authorization field for Basic authentication')
    .option(
      '-d, --data <data>',
      'send this text, or with @FILE a file (@- is standard input) unchanged',
      addData('data'),
    )
    .addOption(new Option('--data-binary <data>').argParser(addData('data')).hideHelp())
    .addOption(new Option('--data-raw <data>').argParser(addData('raw')).hideHelp())
    .option('--data-urlencode <name=text>', 'as --data, with the text percent-encoded', addData('urlencode'))
    .option('--json <data>', 'as --data, with the Content-Type and Accept of JSON', addData('json'))
    .option('-G, --get', "put the data in the URL's query, and send GET")
    .option('-i, --include', 'print the status and the fields before the body')
    .option('-I, --head', 'send HEAD, and print the status and the fields')
    .option('-L, --location', 'follow redirects, also through the relay')
    .option('-f, --fail', 'for a status of 400 or more, print no body and exit with status 22')
    .option('--compressed', 'ask for a compressed body, and decompress it')
    .option('-o, --output <file>', 'write to this file, which appears only when it is whole')
    .option('--chunked', 'use chunked Oblivious HTTP, so that both bodies stream')
    .option('--pad <bytes>', 'pad the request to a multiple of this many bytes')
    .option('--ca <file>', "trust these certificates in place of the system's")
    .option('--address <host=ip>', 'connect to this address for that host; may be repeated', repeated)
    .option('--timeout <seconds>', 'how long to wait for a response, or with --chunked for any progress', '70')
    // Commands that were written for curl have these. There is no progress meter to silence, and no buffer.
    .addOption(new Option('--url <url>').hideHelp())
    .addOption(new Option('-N, --no-buffer').hideHelp())
    .addOption(new Option('-s, --silent').hideHelp())
    .addOption(new Option('-S, --show-error').hideHelp())
    .addHelpText(
      'after',
      examples(
        `hpkit ohttp fetch https://api.example/v1/status ${RELAY} --keys gateway.keys`,
        `hpkit ohttp fetch https://api.example/v1/report --json @report.json ${RELAY} --gateway https://gateway.example`,
      ),
    )
    .action(async (url: string | undefined, flags: FetchFlags) =>
      (await import('./fetch.js')).fetchCommand(url, { ...flags, data }),
    );

  ohttp
    .command('demo')
    .description('run an origin, a gateway and a relay on loopback, and show what each sees')
    .option('--once', 'exit after the first request')
    .addHelpText('after', examples('hpkit ohttp demo'))
    .action(async (flags: { once?: boolean }) => (await import('./demo.js')).demo(flags));
}
