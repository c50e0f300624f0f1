// A progress bar on standard error.

import { isatty } from 'node:tty';
import type { Blocks, Input } from './input.js';
import { descriptorOf, STDOUT } from './paths.js';

const REDRAW_MS = 100;
const MAX_BAR_WIDTH = 40;
const MIN_BAR_WIDTH = 10;

function formatBytes(count: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(count, 1)) / 10), 4);
  return power === 0 ? `${Math.round(count)} B` : `${(count / 1024 ** power).toFixed(1)} ${'KMGT'[power - 1]}iB`;
}

/** At most `width` characters: the bar gives way first, then the last figures. Without a `total` there is no bar. */
function progressLine(done: number, total: number | undefined, seconds: number, width: number): string {
  const share = total ? Math.min(done / total, 1) : 0;
  const amount = formatBytes(done).padStart(10);
  const figures = total ? [`${Math.floor(100 * share)}%`.padStart(4), `${amount} of ${formatBytes(total)}`] : [amount];
  figures.push(`${formatBytes(done / Math.max(seconds, 0.001))}/s`.padStart(12));
  while (figures.join(' ').length > width) figures.pop();

  const text = figures.join(' ');
  const barWidth = Math.min(width - text.length - 3, MAX_BAR_WIDTH);
  if (!total || barWidth < MIN_BAR_WIDTH) return text;
  return `[${'#'.repeat(Math.floor(barWidth * share)).padEnd(barWidth, '-')}] ${text}`;
}

/** Runs `work` on the input's blocks, under a bar if standard error is a terminal that the data does not use too. */
export async function withProgress(
  input: Input,
  outputPath: string | undefined,
  work: (blocks: Blocks) => Promise<void>,
): Promise<void> {
  const outputFd = descriptorOf(outputPath ?? '-', STDOUT);
  if (!isatty(2) || input.isTerminal || (outputFd !== undefined && isatty(outputFd))) return work(input.blocks);

  const start = performance.now();
  let drawnAt = start;
  let done = 0;
  // The last column is left free, since a terminal that fills it moves to the next line.
  const width = (): number => (process.stderr.columns || 80) - 1;
  const show = (line: string, ending: string): void => void process.stderr.write(`\r${line.padEnd(width())}${ending}`);
  const draw = (ending = ''): void => {
    drawnAt = performance.now();
    show(progressLine(done, input.size, (drawnAt - start) / 1000, width()), ending);
  };

  async function* counted(): Blocks {
    for await (const block of input.blocks) {
      done += block.length;
      if (performance.now() - drawnAt >= REDRAW_MS) draw();
      yield block;
    }
  }

  draw();
  try {
    await work(counted());
    draw('\n');
  } catch (error) {
    show('', '\r');
    throw error;
  }
}
