// The arguments and help of the commands that work on keys and messages.

import { type Command, Option } from 'commander';
import { examples } from '../command.js';
import { UsageError } from '../errors.js';

/** To let a second `--to` replace the first would leave a recipient out without a word. */
function refuseRepeats(command: Command): Command {
  for (const option of command.options.filter(({ required }) => required)) {
    let seen = false;
    command.on(`option:${option.name()}`, () => {
      if (seen) throw new UsageError(`${option.long} can be given only once`);
      seen = true;
    });
  }
  return command;
}

function choice(flags: string, description: string, choices: readonly string[], fallback?: string): Option {
  const option = new Option(flags, description).choices(choices).default(fallback);
  const check = option.parseArg;
  return option.argParser((value) => check?.(value.toLowerCase(), undefined));
}

const keyFormat = (): Option =>
  choice('--format <format>', 'how to write keys', ['jwk', 'pem', 'der', 'hex', 'base64'], 'jwk');

const ENCODINGS = ['binary', 'hex', 'base64'];
const KEM_OF_KEY = ['--kem <name>', "the key's KEM, needed when its file holds bare bytes"] as const;
const OUTPUT = ['-o, --output <file>', 'where to write (default: standard output)'] as const;

const withMessageOptions = (command: Command): Command =>
  command
    .optionsGroup('What both sides must agree on:')
    .option(...KEM_OF_KEY)
    .option('--kdf <name>', 'key derivation function', 'HKDF-SHA256')
    .option('--aead <name>', 'cipher', 'ChaCha20-Poly1305')
    .option('--info <text>', 'binds the keys to a purpose')
    .addOption(new Option('--info-hex <hex>', 'the same, as bytes').conflicts('info'))
    .option('--aad <text>', 'associated data: authenticated, not sent')
    .addOption(new Option('--aad-hex <hex>', 'the same, as bytes').conflicts('aad'))
    .option('--psk <file>', 'pre-shared key of at least 32 random bytes')
    .option('--psk-id <text>', "the pre-shared key's identifier")
    .addOption(new Option('--psk-id-hex <hex>', 'the same, as bytes').conflicts('pskId'))
    .option('--stream', 'work in chunks: any size, in constant memory')
    .optionsGroup('How files are written:')
    .addOption(choice('--encoding <name>', 'of the sealed message and of enc', ENCODINGS, 'binary'))
    .addOption(choice('--psk-encoding <name>', 'of the pre-shared key', ENCODINGS, 'hex'))
    .addOption(choice('--key-form <name>', 'of a bare public key', ['hpke', 'compressed', 'x963', 'raw', 'compact']));

function addKeyCommands(program: Command): void {
  program
    .command('keygen')
    .summary('make a key pair')
    .description('Make a key pair. Never overwrites a file.')
    .option('--kem <name>', "the key's KEM; 'hpkit algorithms' lists them", 'MLKEM768-X25519')
    .addOption(keyFormat())
    .option('-o, --output <file>', 'where to write the private key (default: standard output)')
    .option('--public-out <file>', 'where to write the public key')
    .addHelpText(
      'after',
      examples('hpkit keygen -o key.jwk --public-out public.jwk', 'hpkit keygen --kem x25519 --format pem -o key.pem'),
    )
    .action(async (options) => (await import('./keygen.js')).keygen(options));

  program
    .command('pubkey')
    .summary('write the public half of a key')
    .description('Write the public half of a key. Bare bytes are read as a private key.')
    .argument('[keyfile]', 'a private key, public key or certificate (default: standard input)')
    .option(...KEM_OF_KEY)
    .addOption(keyFormat())
    .option(...OUTPUT)
    .addHelpText('after', examples('hpkit pubkey key.jwk -o public.jwk', 'hpkit pubkey key.pem --format hex'))
    .action(async (path = '-', options) => (await import('./keygen.js')).pubkey(path, options));
}

function addMessageCommands(program: Command): void {
  withMessageOptions(
    program
      .command('seal')
      .summary('encrypt to a public key')
      .description('Encrypt to a public key. Writes enc and then the ciphertext; at most 1 GiB without --stream.')
      .argument('[input]', 'the plaintext (default: standard input)')
      .requiredOption('-r, --to <keyfile>', "the recipient's public key")
      .option('--from <keyfile>', 'your private key, to prove who sealed it (Auth mode)')
      .option(...OUTPUT)
      .option('--enc-out <file>', 'write enc here, apart from the ciphertext'),
  )
    .addHelpText(
      'after',
      examples(
        'hpkit seal --to public.jwk -o notes.sealed notes.txt',
        'tar c photos | hpkit seal --to public.jwk --stream -o photos.sealed',
      ),
    )
    .action(async (path = '-', options) => (await import('./seal.js')).seal(path, options));

  withMessageOptions(
    program
      .command('open')
      .summary('decrypt with a private key')
      .description('Decrypt with a private key. Reads enc and then the ciphertext; at most 1 GiB without --stream.')
      .argument('[input]', 'the sealed message (default: standard input)')
      .requiredOption('-i, --key <keyfile>', 'your private key')
      .option('--from <keyfile>', "the sender's public key, to check who sealed it (Auth mode)")
      .option(...OUTPUT)
      .option('--enc <file>', 'read enc from here, apart from the ciphertext'),
  )
    .addHelpText(
      'after',
      examples(
        'hpkit open --key key.jwk -o notes.txt notes.sealed',
        'hpkit open --key key.pem --aead aes128gcm --encoding base64 --enc enc.txt ciphertext.txt',
      ),
    )
    .action(async (path = '-', options) => (await import('./open.js')).open(path, options));
}

function addReportCommands(program: Command): void {
  program
    .command('inspect')
    .summary('describe a key, ODoH configs or a DNS stamp')
    .description('Describe a key, ODoH configs or a DNS stamp. Never prints a secret.')
    .argument('[file]', 'the file, or a stamp itself (default: standard input)')
    .option('--kem <name>', 'the KEM that the key must be of')
    .option('--json', 'write JSON')
    .addHelpText('after', examples('hpkit inspect key.jwk', 'hpkit inspect odohconfigs --json'))
    .action(async (path = '-', options) => (await import('./inspect.js')).inspect(path, options));

  program
    .command('algorithms')
    .summary('list the algorithms')
    .description('List each algorithm, its sizes in bytes, and the back end that runs it here.')
    .option('--json', 'write JSON')
    .addHelpText('after', examples('hpkit algorithms'))
    .action(async (options) => (await import('./algorithms.js')).algorithms(options));
}

/** Adds the commands that work on keys and messages. */
export function addFileCommands(program: Command): void {
  const earlier = program.commands.length;
  addKeyCommands(program);
  addMessageCommands(program);
  addReportCommands(program);
  program.commands.slice(earlier).forEach(refuseRepeats);
}
