// The arguments and help of the commands that work on keys and messages.

import { type Command, Option } from 'commander';
import { examples } from '../command.js';
import { UsageError } from '../errors.js';

/** If a second `--to` replaced the first, a recipient would be left out with no warning. */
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

const keyFormat = (fallback: string): Option =>
  choice('--format <format>', `how to write the key; by default ${fallback}`, [
    'jwk',
    'pem',
    'der',
    'cose',
    'hex',
    'base64',
  ]);

const keyForm = (): Option =>
  choice('--key-form <name>', 'the layout of a bare public key', ['hpke', 'compressed', 'x963', 'raw', 'compact']);

const ENCODINGS = ['binary', 'hex', 'base64'];
const KEM_OF_KEY = ['--kem <name>', "the key's KEM, needed when its file holds bare bytes"] as const;
const PASSWORD_FILE = [
  '--password-file <file>',
  "read an encrypted key's password from here, and do not ask for it",
] as const;
const OUTPUT = ['-o, --output <file>', 'where to write (default: standard output)'] as const;

const withMessageOptions = (command: Command): Command =>
  command
    .option(...PASSWORD_FILE)
    .optionsGroup('What both sides must agree on:')
    .option(...KEM_OF_KEY)
    .option('--kdf <name>', 'the key derivation function', 'HKDF-SHA256')
    .option('--aead <name>', 'the cipher', 'ChaCha20-Poly1305')
    .option('--info <text>', 'a label that binds the message to one purpose')
    .addOption(new Option('--info-hex <hex>', '--info, given as hex').conflicts('info'))
    .option('--aad <text>', 'associated data, which is authenticated but not sent')
    .addOption(new Option('--aad-hex <hex>', '--aad, given as hex').conflicts('aad'))
    .option('--psk <file>', 'a pre-shared key of at least 32 random bytes')
    .option('--psk-id <text>', "the pre-shared key's identifier")
    .addOption(new Option('--psk-id-hex <hex>', '--psk-id, given as hex').conflicts('pskId'))
    .option('--stream', 'work in chunks, for a file of any size')
    .optionsGroup('How files are written:')
    .addOption(choice('--encoding <name>', 'the encoding of the sealed message and of enc', ENCODINGS, 'binary'))
    .addOption(choice('--psk-encoding <name>', 'the encoding of the pre-shared key', ENCODINGS, 'hex'))
    .addOption(keyForm());

function addKeyCommands(program: Command): void {
  program
    .command('keygen')
    .summary('make a key pair')
    .description('Make a key pair. An existing file is never overwritten.')
    .option('--kem <name>', "the key's KEM; 'hpkit algorithms' lists them", 'MLKEM768-X25519')
    .addOption(keyFormat('jwk, or pem with a password'))
    .option('-o, --output <file>', 'where to write the private key (default: standard output)')
    .option('--public-out <file>', 'where to write the public key')
    .addOption(
      new Option('-p, --ask-password', 'ask for a password, and encrypt the private key with it').conflicts(
        'passwordFile',
      ),
    )
    .option('--password-file <file>', 'encrypt the private key with the password in this file')
    .addHelpText(
      'after',
      examples(
        'hpkit keygen -o key.jwk --public-out public.jwk',
        'hpkit keygen --kem x25519 --format pem -o key.pem',
        'hpkit keygen --ask-password -o key.pem --public-out public.pem',
      ),
    )
    .action(async (options) => (await import('./keygen.js')).keygen(options));

  program
    .command('pubkey')
    .summary('write the public half of a key')
    .description(
      'Write the public half of a key. For a file of bare bytes, say which half it holds with --public or --private.',
    )
    .argument('[keyfile]', 'a private key, public key or certificate (default: standard input)')
    .option(...KEM_OF_KEY)
    .addOption(new Option('--private', 'read bare bytes as a private key').conflicts(['public', 'keyForm']))
    .option('--public', 'read bare bytes as a public key')
    .addOption(keyForm())
    .option(...PASSWORD_FILE)
    .addOption(keyFormat('jwk'))
    .option(...OUTPUT)
    .addHelpText(
      'after',
      examples(
        'hpkit pubkey key.jwk -o public.jwk',
        'hpkit pubkey key.pem --format hex',
        'hpkit pubkey --kem x25519 --public public.b64',
      ),
    )
    .action(async (path = '-', options) => (await import('./keygen.js')).pubkey(path, options));
}

function addMessageCommands(program: Command): void {
  withMessageOptions(
    program
      .command('seal')
      .summary('encrypt to a public key')
      .description(
        'Encrypt to a public key. The output is enc (the encapsulated key), then the ciphertext. Without --stream, the limit is 1 GiB.',
      )
      .argument('[input]', 'the plaintext (default: standard input)')
      .requiredOption(
        '-r, --to <keyfile>',
        "the recipient's public key: a file, or the key itself as a JWK, PEM, hex:BYTES or base64:BYTES",
      )
      .option('--from <keyfile>', 'your private key, to prove who sealed it (Auth mode)')
      .option(...OUTPUT)
      .option('--enc-out <file>', 'write enc here, apart from the ciphertext'),
  )
    .addHelpText(
      'after',
      examples(
        'hpkit seal --to public.jwk -o notes.sealed notes.txt',
        'hpkit seal --kem x25519 --to "base64:$PUBLIC_KEY" -o notes.sealed notes.txt',
        'tar c photos | hpkit seal --to public.jwk --stream -o photos.sealed',
      ),
    )
    .action(async (path = '-', options) => (await import('./seal.js')).seal(path, options));

  withMessageOptions(
    program
      .command('open')
      .summary('decrypt with a private key')
      .description(
        'Decrypt with a private key. The input is enc (the encapsulated key), then the ciphertext. Without --stream, the limit is 1 GiB.',
      )
      .argument('[input]', 'the sealed message (default: standard input)')
      .requiredOption('-i, --key <keyfile>', 'your private key')
      .option(
        '--from <keyfile>',
        "the sender's public key (a file, or the key itself), to check who sealed it (Auth mode)",
      )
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
    .summary("describe a key, a server's published keys or a DNS stamp")
    .description('Describe a key, ODoH configs, Oblivious HTTP keys or a DNS stamp. A secret is never printed.')
    .argument('[file]', 'the file, or a stamp itself (default: standard input)')
    .option('--kem <name>', 'the KEM that the key must have')
    .option(...PASSWORD_FILE)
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
