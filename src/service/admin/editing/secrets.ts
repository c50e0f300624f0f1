// Keeps passwords out of a preview. A changed line may hold one in an inline table's `store`, or in its comment.

import type { Hunk } from '../api-types.js';
import { outlineOf } from './toml-syntax.js';

const SUSPECT_COMMENT = /:\/\/|passw|pwd|secret|token/i;

/** The text's lines, each with its number unchanged. Values that the console can edit are never touched. */
function censoredLines(text: string): string[] {
  const { values, comments } = outlineOf(text);
  const secrets = [
    ...values.filter(({ path }) => path.at(-1) === 'store').map(({ node }) => [...node.range, '(hidden)'] as const),
    ...comments
      .filter(({ value }) => SUSPECT_COMMENT.test(value))
      .map(({ range }) => [...range, '# (hidden)'] as const),
  ];
  let censored = text;
  for (const [start, end, mask] of secrets.sort(([a], [b]) => b - a)) {
    censored = censored.slice(0, start) + mask + text.slice(start, end).replace(/[^\n]/g, '') + censored.slice(end);
  }
  return censored.split('\n');
}

/** `hunks` lead from the text `before` to the text `after`. */
export function withoutSecrets(hunks: readonly Hunk[], before: string, after: string): Hunk[] {
  const [oldLines, newLines] = [censoredLines(before), censoredLines(after)];
  let shift = 0;
  return hunks.map(({ line, removed, added }) => {
    const [oldStart, newStart] = [line - 1, line - 1 + shift];
    shift += added.length - removed.length;
    return {
      line,
      removed: oldLines.slice(oldStart, oldStart + removed.length),
      added: newLines.slice(newStart, newStart + added.length),
    };
  });
}
