// Why a message did not open. The library gives one answer to every fault, as a server must; here the one who asks
// holds the key, and is told what the message's shape shows. No hint suggests dropping a sender, a PSK, info or aad.

import { copy } from '../../base/bytes.js';
import { EXPORT_ONLY } from '../../hpke/aead.js';
import type { PrivateKey } from '../../hpke/kem-keys.js';
import type { RecipientOptions } from '../../hpke/options.js';
import { aeads, kdfs, shortKemName } from '../../hpke/registry.js';
import { Suite } from '../../hpke/suite.js';
import { decodeText, SNIFF_LENGTH } from '../../keys/text.js';
import { type Coder, chunkOpener, type Emit } from '../../stream/coders.js';
import { CliError } from '../errors.js';
import { apparentEncoding, type Encoding } from './encodings.js';

/** Bounds the work of trying other suites. It holds a stream's first chunk, or the whole of most other messages. */
const SAMPLE_LENGTH = 256 * 1024;

/** An opener that remembers how its input began, and how far it got. */
export class Evidence implements Coder {
  readonly #opener: Coder;
  readonly #sample: Uint8Array[] = [];
  sealedLength = 0;
  openedLength = 0;

  constructor(opener: Coder) {
    this.#opener = opener;
  }

  get sample(): Uint8Array {
    return Buffer.concat(this.#sample);
  }

  write(input: Uint8Array, emit: Emit): Promise<void> {
    const room = SAMPLE_LENGTH - this.sealedLength;
    if (room > 0 && input.length > 0) this.#sample.push(copy(input.subarray(0, room)));
    this.sealedLength += input.length;
    return this.#opener.write(input, (plaintext) => {
      this.openedLength += plaintext.length;
      emit(plaintext);
    });
  }

  end(emit: Emit): Promise<void> {
    return this.#opener.end(emit);
  }
}

export interface Attempt {
  readonly name: string;
  readonly suite: Suite;
  readonly key: PrivateKey;
  readonly options: RecipientOptions & { aad?: Uint8Array };
  readonly stream: boolean;
  readonly encoding: Encoding;
  readonly encApart: boolean;
}

interface Finding {
  readonly cause: string;
  readonly hint?: string;
}

function damage({ openedLength }: Evidence): Finding | undefined {
  if (openedLength === 0) return undefined;
  return {
    cause: `it is cut short or damaged after ${openedLength} bytes of plaintext`,
    hint: 'the key and the options are right: get another copy, and discard any output',
  };
}

function wrongText({ sample }: Evidence, { suite, encoding, encApart }: Attempt): Finding | undefined {
  const body = sample.subarray(encApart ? suite.kem.encLength : 0);
  const text = decodeText(body.subarray(0, SNIFF_LENGTH));
  const apparent = apparentEncoding(body);
  if (encoding === 'base64' && /^[\da-f]{32,}$/i.test(Buffer.from(body.subarray(0, 48)).toString('base64'))) {
    return { cause: 'it looks like hex text, and was read as base64', hint: 'use --encoding hex' };
  }
  if (body.length < suite.aead.tagLength) return undefined;
  if (apparent !== 'binary') {
    if (encoding !== 'binary') return { cause: `once decoded it is still ${apparent} text: it was encoded twice` };
    return { cause: `it looks like ${apparent} text, and was read as binary`, hint: `use --encoding ${apparent}` };
  }
  if (!text) return undefined;
  return {
    cause: 'it is text, and a sealed message is binary, hex or base64',
    hint: 'check that this is the right file',
  };
}

function tooShort({ sealedLength }: Evidence, { suite: { kem, aead }, encApart }: Attempt): Finding | undefined {
  const length = sealedLength - (encApart ? kem.encLength : 0);
  if (length === 0) return { cause: 'it is empty' };
  if (sealedLength >= kem.encLength + aead.tagLength) return undefined;
  const tag = `the tag (${aead.tagLength})`;
  if (encApart) return { cause: `at ${length} bytes it is shorter than ${tag}` };
  const enc = `the enc of ${shortKemName(kem)} (${kem.encLength})`;
  return {
    cause: `at ${length} bytes it is shorter than ${length < kem.encLength ? enc : `${enc} and ${tag}`}`,
    hint: 'it is cut short or for another KEM; if enc came apart from the ciphertext, give it with --enc FILE',
  };
}

/** For a stream, the first chunk is proof enough. Nothing that opens here is released. */
async function opens(sample: Uint8Array, suite: Suite, stream: boolean, { key, options }: Attempt): Promise<boolean> {
  let opened = false;
  try {
    if (stream) {
      const opener = chunkOpener(suite, key, options);
      await opener.write(sample, () => {
        opened = true;
      });
      await opener.end(() => {});
    } else suite.open(key, sample, options);
    return true;
  } catch {
    return opened;
  }
}

/** Other libraries default to other suites, and nothing in a message says which one sealed it. */
async function otherSuite({ sample }: Evidence, attempt: Attempt): Promise<Finding | undefined> {
  const { kem, kdf: givenKdf, aead: givenAead } = attempt.suite;
  for (const kdf of kdfs) {
    for (const aead of aeads.filter((candidate) => candidate !== EXPORT_ONLY)) {
      for (const stream of [false, true]) {
        const changes = [
          ...(kdf === givenKdf ? [] : [`with --kdf ${kdf.name}`]),
          ...(aead === givenAead ? [] : [`with --aead ${aead.name}`]),
          ...(stream === attempt.stream ? [] : [`${stream ? 'with' : 'without'} --stream`]),
        ];
        if (changes.length === 0 || !(await opens(sample, new Suite(kem, kdf, aead), stream, attempt))) continue;
        const sameSuite = kdf === givenKdf && aead === givenAead;
        return {
          cause: sameSuite ? `it is ${stream ? 'a' : 'not a'} stream` : 'it was sealed with another suite',
          hint: `open it ${changes.join(' and ')}`,
        };
      }
    }
  }
  return undefined;
}

/** Windows PowerShell's `>` reads what a program writes as text, and saves that as UTF-16 with a byte-order mark. */
function savedAsText({ sample: [first, second] }: Evidence, { encoding }: Attempt): Finding | undefined {
  if (encoding !== 'binary' || first !== 0xff || second !== 0xfe) return undefined;
  return {
    cause: 'it looks like binary that was saved as UTF-16 text, which damages it',
    hint: "PowerShell's > does that: seal it again with -o FILE, or with --encoding base64",
  };
}

/** The `enc` of a NIST curve is an uncompressed point, which begins with 0x04 (RFC 9180 §7.1.1). */
function wrongPoint({ sample: [first] }: Evidence, { suite: { kem } }: Attempt): Finding | undefined {
  if (!shortKemName(kem).startsWith('P-') || first === 0x04) return undefined;
  return {
    cause: `it does not begin with an enc of ${shortKemName(kem)}, whose first byte is 04`,
    hint: 'the sender may have used another KEM, compressed the point, put a header before it, or sent it apart (--enc)',
  };
}

const mustMatch = ({ suite: { kem, kdf, aead } }: Attempt): string =>
  `it is cut short or damaged, or one of these differs from the sender's: key, suite (${shortKemName(kem)}, ${kdf.name}, ${aead.name}), ` +
  '--info, --aad, sender (--from), PSK (--psk, --psk-id), --stream, --encoding';

export async function diagnose(evidence: Evidence, attempt: Attempt): Promise<CliError> {
  for (const examine of [damage, wrongText, tooShort, otherSuite, savedAsText, wrongPoint]) {
    const finding = await examine(evidence, attempt);
    if (finding) return new CliError(`cannot open ${attempt.name}: ${finding.cause}`, { hint: finding.hint });
  }
  return new CliError(`cannot open ${attempt.name}: authentication failed`, { hint: mustMatch(attempt) });
}
