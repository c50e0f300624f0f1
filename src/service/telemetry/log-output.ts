// Standard output for the log, which never makes the service wait. A line is written at once if it can be, so that a
// crash loses none, and in one call, so that the lines of several workers do not mix.

import { writeSync } from 'node:fs';
import { codeOf } from '../../base/node/errors.js';

const MAX_QUEUED = 1 << 20;
const RETRY_INTERVAL = 20;
/** How often a process that is ending tries again, for a reader that is only slow. */
const LAST_TRIES = 25;

/**
 * A pipe's mode is shared by all the processes that have it, and starting or ending a worker makes it blocking again.
 * Node has no public call for the mode. A file has no handle, and never blocks for long.
 */
function stopBlocking(): void {
  (process.stdout as { _handle?: { setBlocking?(isBlocking: boolean): void } })._handle?.setBlocking?.(false);
}

export class LogOutput {
  readonly #onDrop: () => void;
  readonly #onRecovery: (droppedLines: number) => void;
  readonly #queue: Buffer[] = [];
  #queued = 0;
  #dropped = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(onDrop: () => void, onRecovery: (droppedLines: number) => void) {
    this.#onDrop = onDrop;
    this.#onRecovery = onRecovery;
    process.once('exit', () => {
      const never = new Int32Array(new SharedArrayBuffer(4));
      for (let tries = 0; tries < LAST_TRIES && !this.#flush(); tries++) Atomics.wait(never, 0, 0, RETRY_INTERVAL);
    });
  }

  write(line: string): void {
    if (this.#queued > MAX_QUEUED) {
      this.#drop();
      return;
    }
    const bytes = Buffer.from(line);
    this.#queue.push(bytes);
    this.#queued += bytes.length;
    if (!this.#timer) this.#flush();
  }

  #drop(): void {
    this.#dropped++;
    this.#onDrop();
  }

  /** Gives whether the queue is now empty. A full disk or a reader that is gone loses lines, and no request. */
  #flush(): boolean {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    let isWritten = false;
    stopBlocking();
    for (let bytes = this.#queue[0]; bytes; bytes = this.#queue[0]) {
      let done = bytes.length;
      try {
        done = writeSync(1, bytes);
        isWritten = true;
      } catch (error) {
        if (codeOf(error) === 'EAGAIN') {
          this.#timer = setTimeout(() => this.#flush(), RETRY_INTERVAL).unref();
          return false;
        }
        isWritten = false;
        this.#drop();
      }
      this.#queued -= done;
      if (done < bytes.length) this.#queue[0] = bytes.subarray(done);
      else this.#queue.shift();
    }
    const dropped = this.#dropped;
    if (isWritten && dropped > 0) {
      this.#dropped = 0;
      this.#onRecovery(dropped);
    }
    return this.#queue.length === 0;
  }
}
