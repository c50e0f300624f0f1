// Why a message did not open. The library gives the same error for every bad message, as a server must. The command's
// user holds the key, and so may be told more. No hint suggests dropping a sender, a PSK, info or aad.

import { copy } from '../../base/bytes.js';
import { HintedError } from '../../base/node/errors.js';
import { decodeText, decodeUtf8Lossily, SNIFF_LENGTH } from '../../base/text.js';
import { EXPORT_ONLY } from '../../hpke/aead.js';
import type { Kem } from '../../hpke/kem.js';
import type { PrivateKey } from '../../hpke/kem-keys.js';
import type { RecipientOptions } from '../../hpke/options.js';
import { aeads, kdfs, shortKemName } from '../../hpke/registry.js';
import { Suite } from '../../hpke/suite.js';
import { type Coder, chunkOpener, type Emit } from '../../stream/coders.js';
import { apparentEncoding, type Encoding } from './encodings.js';

/** Bounds the work of trying other suites. It holds a stream's first chunk, or the whole of most other messages. */
const SAMPLE_LENGTH = 256 * 1024;

/** An opener that remembers how its input began, and how far it got. */
export class RecordingOpener implements Coder {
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
  /** Whether `--kem` was given, as it must be for a key in bare bytes. */
  readonly kemWasNamed: boolean;
}

interface Finding {
  readonly cause: string;
  readonly hint?: string;
}

function damage({ openedLength }: RecordingOpener): Finding | undefined {
  if (openedLength === 0) return undefined;
  return {
    cause: `it is cut short or damaged after ${openedLength} bytes of plaintext`,
    hint: 'the key and the options are right: get another copy, and discard any output',
  };
}

function wrongText({ sample }: RecordingOpener, { suite, encoding, encApart }: Attempt): Finding | undefined {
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

function tooShort({ sealedLength }: RecordingOpener, { suite: { kem, aead }, encApart }: Attempt): Finding | undefined {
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

/** The options to change so that the sample opens, which may be none; or `undefined` if no suite opens it. */
async function findSuite(sample: Uint8Array, attempt: Attempt): Promise<string[] | undefined> {
  const { kem, kdf: givenKdf, aead: givenAead } = attempt.suite;
  for (const kdf of kdfs) {
    for (const aead of aeads.filter((candidate) => candidate !== EXPORT_ONLY)) {
      for (const stream of [false, true]) {
        if (!(await opens(sample, new Suite(kem, kdf, aead), stream, attempt))) continue;
        return [
          ...(kdf === givenKdf ? [] : [`with --kdf ${kdf.name}`]),
          ...(aead === givenAead ? [] : [`with --aead ${aead.name}`]),
          ...(stream === attempt.stream ? [] : [`${stream ? 'with' : 'without'} --stream`]),
        ];
      }
    }
  }
  return undefined;
}

/** Other libraries default to other suites, and nothing in a message says which one sealed it. */
async function otherSuite({ sample }: RecordingOpener, attempt: Attempt): Promise<Finding | undefined> {
  const changes = await findSuite(sample, attempt);
  if (!changes?.[0]) return undefined;
  const streamOnly = changes[0].endsWith('--stream');
  return {
    cause: streamOnly ? `it is ${attempt.stream ? 'not a' : 'a'} stream` : 'it was sealed with another suite',
    hint: `open it ${changes.join(' and ')}`,
  };
}

const isNistKem = (kem: Kem): boolean => shortKemName(kem).startsWith('P-');

/** Tink puts 01 and a key id of four bytes before `enc`. Its older prefix types have 00 in place of 01. */
const TINK_PREFIX_LENGTH = 5;
const mayBeTink = ([first]: Uint8Array, { encApart }: Attempt): boolean => !encApart && (first === 1 || first === 0);

async function tinkPrefix({ sample }: RecordingOpener, attempt: Attempt): Promise<Finding | undefined> {
  if (!mayBeTink(sample, attempt)) return undefined;
  const rest = sample.subarray(TINK_PREFIX_LENGTH);
  const changes = await findSuite(rest, attempt);
  const isNist = isNistKem(attempt.suite.kem);
  if (!changes && !(isNist && rest[0] === 0x04)) return undefined;
  const decode = attempt.encoding === 'binary' ? '' : `decode the ${attempt.encoding}, `;
  const how = changes ? changes.join(' and ') : "with Tink's context info as --info";
  return {
    cause: `it has Tink's five-byte prefix before the enc${isNist ? ', whose first byte is 04' : ''}`,
    hint: `${decode}remove that header with 'tail -c +6 FILE', and open the rest ${how}`.trimEnd(),
  };
}

function ageFile({ sample }: RecordingOpener): Finding | undefined {
  if (!/^(age-encryption\.org\/|-----BEGIN AGE )/.test(decodeUtf8Lossily(sample.subarray(0, 32)))) return undefined;
  return { cause: 'it is an age file, which is not an HPKE message', hint: "open it with 'age --decrypt'" };
}

/** Windows PowerShell's `>` reads what a program writes as text, and saves that as UTF-16 with a byte-order mark. */
function savedAsText({ sample: [first, second] }: RecordingOpener, { encoding }: Attempt): Finding | undefined {
  if (encoding !== 'binary' || first !== 0xff || second !== 0xfe) return undefined;
  return {
    cause: 'it looks like binary that was saved as UTF-16 text, which damages it',
    hint: "PowerShell's > does that: seal it again with -o FILE, or with --encoding base64",
  };
}

/** The `enc` of a NIST curve is an uncompressed point, which begins with 0x04 (RFC 9180 §7.1.1). */
function wrongPoint({ sample: [first] }: RecordingOpener, { suite: { kem } }: Attempt): Finding | undefined {
  if (!isNistKem(kem) || first === 0x04) return undefined;
  return {
    cause: `it does not begin with an enc of ${shortKemName(kem)}, whose first byte is 04`,
    hint: 'the sender may have used another KEM, compressed the point, put a header before it, or sent it apart (--enc)',
  };
}

function possibleCauses({ sample }: RecordingOpener, attempt: Attempt): string {
  const { kem, kdf, aead } = attempt.suite;
  const causes = [
    `it is cut short or damaged, or one of these differs from the sender's: key, suite (${shortKemName(kem)}, ${kdf.name}, ${aead.name}), ` +
      '--info, --aad, sender (--from), PSK (--psk, --psk-id), --stream, --encoding',
  ];
  if (attempt.kemWasNamed && kem.publicKeyLength === kem.privateKeyLength) {
    causes.push('if a key file holds bare bytes, check that the public and private keys were not swapped');
  }
  if (mayBeTink(sample, attempt)) causes.push("if Tink sealed it, remove its five-byte prefix with 'tail -c +6 FILE'");
  return causes.join('; ');
}

export async function diagnose(opener: RecordingOpener, attempt: Attempt): Promise<HintedError> {
  for (const check of [damage, ageFile, wrongText, tooShort, otherSuite, tinkPrefix, savedAsText, wrongPoint]) {
    const finding = await check(opener, attempt);
    if (finding) return new HintedError(`cannot open ${attempt.name}: ${finding.cause}`, { hint: finding.hint });
  }
  return new HintedError(`cannot open ${attempt.name}: authentication failed`, {
    hint: possibleCauses(opener, attempt),
  });
}
