// A text file under edit. Lines that no edit touches keep their bytes: their line ends, and the file's encoding.

import { encodingOf } from '../../../base/text.js';
import type { Hunk } from '../api-types.js';

interface Line {
  readonly text: string;
  /** Absent on a new line, and on the file's last. */
  readonly end?: string | undefined;
}

export class TextFile {
  readonly #encoding: ReturnType<typeof encodingOf>;
  /** Byte-order marks, and the Ctrl-Z with which DOS tools end a file. */
  readonly #marks: readonly [start: string, end: string];
  readonly #original: readonly Line[];
  #lines: readonly Line[];

  /** Throws a `TypeError` unless the bytes are UTF-8 or UTF-16. */
  constructor(bytes: Uint8Array) {
    this.#encoding = encodingOf(bytes);
    const whole = new TextDecoder(this.#encoding, { fatal: true, ignoreBOM: true }).decode(bytes);
    const start = whole.slice(0, whole.search(/[^\uFEFF]|$/));
    const end = whole.endsWith('\x1a') ? '\x1a' : '';
    const parts = whole.slice(start.length, whole.length - end.length).split(/(\r+\n?|\n)/);
    this.#marks = [start, end];
    this.#original = parts.flatMap((text, i) => (i % 2 === 0 ? { text, end: parts[i + 1] } : []));
    this.#lines = this.#original;
  }

  /** With Unix line ends and no marks. `replace` takes offsets into this. */
  get text(): string {
    return this.#lines.map(({ text }) => text).join('\n');
  }

  replace(start: number, end: number, replacement: string): void {
    const { text } = this;
    const old = this.#lines;
    const lineAt = (offset: number): number => text.slice(0, offset).split('\n').length - 1;
    const fresh = (text.slice(0, start) + replacement + text.slice(end)).split('\n');
    // The first and the last line of the range may come out as they were, and then they are not changes.
    let head = lineAt(start);
    let tail = old.length - 1 - lineAt(end);
    const hasRoom = (): boolean => head + tail < Math.min(old.length, fresh.length);
    if (hasRoom() && old[head]?.text === fresh[head]) head++;
    if (hasRoom() && old.at(-1 - tail)?.text === fresh.at(-1 - tail)) tail++;
    const changed = fresh.slice(head, fresh.length - tail).map((text) => ({ text }));
    this.#lines = [...old.slice(0, head), ...changed, ...old.slice(old.length - tail)];
  }

  /** The lines that have changed, and no others. */
  get hunks(): Hunk[] {
    const numbers = new Map(this.#original.map((line, index) => [line, index]));
    const hunks: Hunk[] = [];
    let next = 0;
    let added: string[] = [];
    const closeBefore = (index: number): void => {
      const removed = this.#original.slice(next, index).map(({ text }) => text);
      if (removed.length + added.length > 0) hunks.push({ line: next + 1, removed, added });
      next = index + 1;
      added = [];
    };
    for (const line of this.#lines) {
      const index = numbers.get(line);
      if (index === undefined) added.push(line.text);
      else closeBefore(index);
    }
    closeBefore(this.#original.length);
    return hunks;
  }

  toBytes(): Uint8Array {
    const usualEnd = this.#original[0]?.end ?? '\n';
    const last = this.#lines.length - 1;
    const body = this.#lines.map(({ text, end = usualEnd }, index) => (index === last ? text : text + end)).join('');
    const whole = this.#marks[0] + body + this.#marks[1];
    if (this.#encoding === 'utf-8') return Buffer.from(whole);
    const bytes = Buffer.from(whole, 'utf16le');
    return this.#encoding === 'utf-16be' ? bytes.swap16() : bytes;
  }
}
