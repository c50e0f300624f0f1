// Whether an argument is a key's content where a file's name belongs. Such an argument is never quoted in an error.

import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { utf8 } from '../../base/bytes.js';
import { holdsPrivateKey } from '../../keys/secrets.js';
import { unquote } from '../../keys/wrappers.js';

/** How a key that is typed as an argument begins. A file name rarely begins so, and bare bytes need their prefix. */
export const TYPED_KEY =
  /^\s*(\{|hex:|base64:|age1[a-z\d]{58})|AGE-SECRET-KEY-|----[- ]BEGIN |"kty"|(ssh|ecdsa|sk)-\S+ AAAA/;

/** Base64 has slashes, as a path has, but what comes before a slash in base64 is not the name of a folder. */
export function looksLikeKey(path: string): boolean {
  if (TYPED_KEY.test(path) || path.trim().includes('\n') || holdsPrivateKey(utf8(path))) return true;
  const folder = dirname(path);
  return /^(-----|[\w+/=:-]{40,}$)/.test(unquote(path)) && (folder.length === 1 || !existsSync(folder));
}
