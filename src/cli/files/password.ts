// The password of a key, from a file or typed at the terminal. It is never an argument, which other users could see.

import { closeSync, openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { ReadStream } from 'node:tty';
import { EMPTY, equalBytes, utf8 } from '../../base/bytes.js';
import { unlessRefused } from '../../base/errors.js';
import { HintedError } from '../../base/node/errors.js';
import { printable } from '../../base/printable.js';
import { decodeText } from '../../base/text.js';
import { tell } from '../terminal.js';
import { nameOfInput, readSmallInput } from './input.js';
import { readEncryptedKey } from './pbes2.js';

/** The terminal itself, since standard input may be the message. */
const [KEYBOARD, SCREEN] =
  process.platform === 'win32' ? ['\\\\.\\CONIN$', '\\\\.\\CONOUT$'] : ['/dev/tty', '/dev/tty'];

/** Asks each question at the terminal, and does not show what is typed. `why` begins the error if there is no terminal. */
async function askHidden(why: string, ...questions: string[]): Promise<Uint8Array[]> {
  const keyboard = unlessRefused(() => openSync(KEYBOARD, 'r+'));
  if (keyboard === undefined) {
    throw new HintedError(`${why}, and there is no terminal at which to ask for it`, {
      hint: 'give the password with --password-file FILE',
    });
  }
  const screen = openSync(SCREEN, 'w');
  const input = new ReadStream(keyboard);
  // With no output, readline still turns the echo off and handles Backspace and Ctrl-U.
  const editor = createInterface({ input, terminal: true, historySize: 0 });
  // Ctrl-Z is ignored: the terminal would come back from it with the echo on.
  editor.on('SIGTSTP', () => {});
  editor.on('SIGINT', () => {
    editor.close();
    writeSync(screen, '\n');
    process.kill(process.pid, 'SIGINT');
  });

  const lines = editor[Symbol.asyncIterator]();
  const answers = [];
  try {
    for (const question of questions) {
      writeSync(screen, printable(question));
      const { done, value } = await lines.next();
      writeSync(screen, '\n');
      if (done) throw new HintedError('no password was typed');
      answers.push(utf8(value));
    }
    return answers;
  } finally {
    editor.close();
    input.destroy();
    closeSync(screen);
  }
}

/**
 * What the file's first line may have been meant as: its text, however it was saved; that text without the space that
 * `echo secret > file` adds on Windows; and its bytes as OpenSSL reads them, with a byte-order mark or a carriage return.
 */
function passwordsIn(file: Uint8Array): Uint8Array[] {
  const upTo = (...ends: number[]): Uint8Array => {
    const end = file.findIndex((byte) => ends.includes(byte));
    return end < 0 ? file : file.subarray(0, end);
  };
  const line = decodeText(file)?.split(/[\r\n]/, 1)[0];
  const all = [...(line === undefined ? [upTo(0x0a, 0x0d)] : [utf8(line), utf8(line.trim())]), upTo(0x0a, 0)];
  return all.filter((password, i) => all.findIndex((other) => equalBytes(other, password)) === i);
}

/** Why a password from a file may differ from the one that was meant, as the end of a hint. */
function oddityOf(password: Uint8Array = EMPTY): string {
  if (password.length === 0) return ', which is empty';
  return decodeText(password) === undefined ? ', which is not in UTF-8' : '';
}

/** The PKCS#8 inside an encrypted key. `name` is the key's file. */
export async function decryptKey(der: Uint8Array, name: string, passwordFile: string | undefined): Promise<Uint8Array> {
  const decrypt = readEncryptedKey(der);
  const passwords =
    passwordFile === undefined
      ? await askHidden(`${name} is encrypted with a password`, `Password for ${name}: `)
      : passwordsIn(readSmallInput(passwordFile, 'a password'));
  for (const password of passwords) {
    const pkcs8 = decrypt(password);
    if (pkcs8) return pkcs8;
  }
  throw new HintedError(`cannot decrypt ${name}: the password is wrong, or the file is damaged`, {
    hint: passwordFile && `the password is the first line of ${nameOfInput(passwordFile)}${oddityOf(passwords[0])}`,
  });
}

const emptyPassword = (what: string): HintedError =>
  new HintedError(`${what} is empty, and an empty password protects nothing`);

/** It is asked for twice, since a typing slip would lose the key. */
export async function askNewPassword(): Promise<Uint8Array> {
  const questions = ['Password for the new key: ', 'The same password again: '];
  const [password = EMPTY, again = EMPTY] = await askHidden('the new key needs a password', ...questions);
  if (password.length === 0) throw emptyPassword('the password');
  if (!equalBytes(password, again)) throw new HintedError('the two passwords differ, so no key was written');
  return password;
}

/**
 * The password for a new key must be text. Random bytes could have a line end after one or two bytes, and a password in
 * a legacy code page could never be typed at the prompt.
 */
export function readNewPassword(path: string): Uint8Array {
  const name = nameOfInput(path);
  const text = decodeText(readSmallInput(path, 'a password'));
  if (text === undefined) {
    throw new HintedError(`the password in ${name} is not text in UTF-8 or UTF-16`, {
      hint: "save it as UTF-8, or make a random one with 'openssl rand -base64 24'",
    });
  }
  const [line = '', ...rest] = text.split(/[\r\n]/);
  if (line.trim() === '') throw emptyPassword(`the first line of ${name}`);
  if (rest.join('').trim() !== '') tell('warning', `${name} has several lines, and only the first is the password`);
  else if (line !== line.trim()) tell('warning', `the spaces around the password in ${name} are a part of it`);
  return utf8(line);
}
