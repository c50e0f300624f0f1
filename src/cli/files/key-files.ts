// Keys and pre-shared keys, read from files.

import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { HpkeError } from '../../base/errors.js';
import type { Kem } from '../../hpke/kem.js';
import type { PrivateKey, PublicKey } from '../../hpke/kem-keys.js';
import { shortKemName } from '../../hpke/registry.js';
import { type RawForm, readPrivateKey, readPublicKey } from '../../keys/index.js';
import { inspectKey, needsKem } from '../../keys/read.js';
import { CliError, codeOf, UsageError } from '../errors.js';
import { nameOfInput, readSmallFile } from './input.js';

/** Hex, base64, a JWK or PEM where a path belongs. Base64 has slashes too, but what is before one names no folder. */
function looksLikeKey(path: string): boolean {
  const folder = dirname(path);
  return /^\s*(\{|-----|[\w+/=:-]{40,}\s*$)/.test(path) && (folder.length === 1 || !existsSync(folder));
}

/** A key given in place of its file is not quoted back. */
export async function readKeyFile(path: string, what = 'a key'): Promise<Uint8Array> {
  try {
    return await readSmallFile(path, what);
  } catch (error) {
    const isMissing = error instanceof CliError && ['ENOENT', 'ENAMETOOLONG'].includes(String(codeOf(error.cause)));
    if (!isMissing || !looksLikeKey(path)) throw error;
    throw new CliError("there is no such file, and the name given looks like a key's content", {
      hint: 'keys come from files or standard input, since other users can see arguments',
    });
  }
}

function missingKem(name: string, bytes: Uint8Array, kind: 'public' | 'private'): UsageError {
  const report = inspectKey(bytes);
  const fitting = report.labelled ? [] : kind === 'public' ? report.publicKems : report.privateKems;
  return new UsageError(`${name} holds bare bytes, which do not say what KEM they are for`, {
    hint: `name it with --kem${fitting.length > 0 ? `: the length fits ${fitting.map(shortKemName).join(', ')}` : ''}`,
  });
}

async function load<Key>(path: string, kind: 'public' | 'private', read: (bytes: Uint8Array) => Key): Promise<Key> {
  const bytes = await readKeyFile(path);
  try {
    return read(bytes);
  } catch (cause) {
    if (!(cause instanceof HpkeError)) throw cause;
    if (needsKem(cause)) throw missingKem(nameOfInput(path), bytes, kind);
    throw new CliError(`cannot use ${nameOfInput(path)} as a ${kind} key: ${cause.message}`, { cause });
  }
}

export const loadPublicKey = (path: string, kem: Kem | undefined, form: RawForm | undefined): Promise<PublicKey> =>
  load(path, 'public', (bytes) => readPublicKey(bytes, { kem, form }));

export const loadPrivateKey = (path: string, kem: Kem | undefined): Promise<PrivateKey> =>
  load(path, 'private', (bytes) => readPrivateKey(bytes, { kem }));

/** Bare bytes are taken for a private key: were they one and taken for public, the secret would be published. */
export const loadPublicHalf = (path: string, kem: Kem | undefined): Promise<PublicKey> =>
  load(path, 'private', (bytes) => {
    const report = inspectKey(bytes, kem);
    return report.labelled ? report.publicKey : readPrivateKey(bytes, { kem }).publicKey;
  });
