// The console's token: its file, and the check that slows down wrong guesses.

import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, HintedError, reasonOf } from '../../../base/node/errors.js';
import { readSmallFile } from '../../../base/node/small-file.js';
import { decodeText } from '../../../base/text.js';
import { replaceFile } from '../../../keyring/stores/atomic-file.js';

const MIN_LENGTH = 16;
const MAX_LENGTH = 1024;

export const CANNOT_CREATE_HINT = 'choose a folder that the service can write to, or put a token in the file yourself';

/** Gives `undefined` if there is no such file. No error quotes the file's content. */
export function readTokenFile(path: string): string | undefined {
  let bytes: Uint8Array;
  try {
    bytes = readSmallFile(path);
  } catch (cause) {
    if (codeOf(cause) === 'ENOENT') return undefined;
    throw new HintedError(`cannot read ${path}: ${reasonOf(cause)}`, { cause });
  }
  const token = decodeText(bytes)?.trim() ?? '';
  if (token.length >= MIN_LENGTH && token.length <= MAX_LENGTH && /^[!-~]+$/.test(token)) return token;
  throw new HintedError(
    `${path} must hold one token of ${MIN_LENGTH} to ${MAX_LENGTH} ASCII characters, with no spaces`,
    {
      hint: 'delete the file, and the service will make a new token when it starts',
    },
  );
}

/** Makes the file, with mode 0600, if it is absent. */
export async function openTokenFile(path: string): Promise<{ token: string; isNew: boolean }> {
  const existing = readTokenFile(path);
  if (existing !== undefined) return { token: existing, isNew: false };
  const token = randomBytes(32).toString('base64url');
  const options = { isExpected: (found: unknown) => found === undefined, maxLength: 1 << 20 };
  const isNew = await replaceFile(path, Buffer.from(`${token}\n`), options).catch((cause) => {
    throw new HintedError(`cannot create ${path}: ${reasonOf(cause)}`, { hint: CANNOT_CREATE_HINT, cause });
  });
  // Otherwise another process is making the file at this moment.
  return isNew ? { token, isNew } : openTokenFile(path);
}

const FIRST_DELAY = 125;
const MAX_DELAY = 2000;
const MAX_WAITING = 8;
const MAX_CLIENTS = 1024;
/** A client that has made no wrong guess for this long starts again at the first delay. */
const FORGET_AFTER = 600_000;

interface Penalty {
  delay: number;
  lastGuessAt: number;
  waiting: number;
  /** Present while the client's latest wrong guess is being held. */
  pause?: Promise<void> | undefined;
}

/** Equal lengths for `timingSafeEqual`, so that the token's length stays secret too. */
const digestOf = (token: string): Buffer => createHash('sha256').update(token).digest();

/**
 * After a wrong guess, no other token from that client is compared until a pause has passed, which doubles up to two
 * seconds. So neither guessing in parallel nor hanging up early is any faster, and the right token is only delayed.
 */
export class TokenGate {
  #digest: Buffer;
  readonly #penalties = new Map<string, Penalty>();
  readonly #wait: (milliseconds: number) => Promise<unknown>;

  constructor(token: string, wait = (milliseconds: number) => sleep(milliseconds, undefined, { ref: false })) {
    this.#digest = digestOf(token);
    this.#wait = wait;
  }

  setToken(token: string): void {
    this.#digest = digestOf(token);
  }

  /** `client` is its IP address. 'busy' means that too many of its requests are waiting, and nothing was compared. */
  async check(token: string, client: string): Promise<'right' | 'wrong' | 'busy'> {
    for (let held = this.#penalties.get(client); held?.pause; held = this.#penalties.get(client)) {
      if (held.waiting >= MAX_WAITING) return 'busy';
      held.waiting++;
      await held.pause;
      held.waiting--;
    }
    if (timingSafeEqual(digestOf(token), this.#digest)) return 'right';
    await this.#penalise(client);
    return 'wrong';
  }

  #penalise(client: string): Promise<void> {
    const now = performance.now();
    const penalty = this.#penalties.get(client) ?? { delay: 0, lastGuessAt: -Infinity, waiting: 0 };
    penalty.delay = now - penalty.lastGuessAt > FORGET_AFTER ? FIRST_DELAY : Math.min(2 * penalty.delay, MAX_DELAY);
    penalty.lastGuessAt = now;
    penalty.pause = this.#wait(penalty.delay).then(() => {
      penalty.pause = undefined;
    });
    // A Map keeps the order of insertion, so its first key is the client that has been quiet for longest.
    this.#penalties.delete(client);
    this.#penalties.set(client, penalty);
    if (this.#penalties.size > MAX_CLIENTS) this.#penalties.delete(this.#penalties.keys().next().value as string);
    return penalty.pause;
  }
}
