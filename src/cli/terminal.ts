// Text for people. Results go to standard output, everything else to standard error.

import { printable } from '../base/printable.js';

/** Writes lines to standard output, each made printable. */
export function print(...lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
}

/** The escapes of `printable` are JSON's own, so the value that a program reads back is unchanged. */
export const printJson = (value: unknown): void => print(...JSON.stringify(value, null, 2).split('\n'));

/** A date, or its ISO 8601 text, to the second. */
export const moment = (date: Date | string | null): string =>
  (typeof date === 'string' ? date : date?.toISOString())?.replace(/\.\d+Z$/, 'Z') ?? 'never';

/** Lines whose columns are aligned. */
export function table(rows: readonly (readonly (string | number)[])[]): string[] {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  }
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

/** Writes one line to standard error: 'hpkit: warning: …'. A note has no label. */
export function tell(kind: 'error' | 'warning' | 'hint' | 'note', message: string): void {
  process.stderr.write(`hpkit: ${kind === 'note' ? '' : `${kind}: `}${printable(message)}\n`);
}
