import { closeSync, openSync, readSync } from 'node:fs';
import { codeOf } from './errors.js';

const MAX_FILE_LENGTH = 1 << 20;

/** Waits for a pipe that another process has made non-blocking. */
function readSome(fd: number, buffer: Uint8Array): number {
  for (;;) {
    try {
      return readSync(fd, buffer);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

/** Reads a path or an open descriptor, never past the limit. A longer file is a `RangeError` that gives the reason. */
export function readSmallFile(file: string | number): Uint8Array {
  const bytes = new Uint8Array(MAX_FILE_LENGTH + 1);
  let length = 0;
  const fd = typeof file === 'number' ? file : openSync(file, 'r');
  try {
    for (let read = -1; read !== 0 && length < bytes.length; length += read)
      read = readSome(fd, bytes.subarray(length));
  } finally {
    if (fd !== file) closeSync(fd);
  }
  if (length > MAX_FILE_LENGTH) throw new RangeError('it is larger than 1 MiB');
  return bytes.slice(0, length);
}
