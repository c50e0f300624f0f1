/** Milliseconds, or text such as '500ms', '90s', '5m', '1h30m' or '90d'. */
export type Duration = number | string;

const UNITS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;

export const MAX_DURATION = 36_500 * UNITS.d;

const TERM = /(\d{1,15}(?:\.\d{1,6})?) ?(ms|[dhms]) ?/gy;

/** Milliseconds, or `undefined`. A number without a unit is refused: it could mean seconds. */
export function parseDuration(text: string): number | undefined {
  const trimmed = text.trim();
  let total = 0;
  let length = 0;
  for (const [term, count, unit] of trimmed.matchAll(TERM)) {
    total += Number(count) * UNITS[unit as keyof typeof UNITS];
    length += term.length;
  }
  return length > 0 && length === trimmed.length && total <= MAX_DURATION ? Math.round(total) : undefined;
}

/** Exact, and as `parseDuration` reads it. Up to two days are given in hours, as people write them. */
export function formatDuration(milliseconds: number): string {
  let rest = milliseconds;
  let text = '';
  for (const [unit, size] of Object.entries(UNITS)) {
    if (rest < size || (unit === 'd' && rest <= 2 * size)) continue;
    text += `${Math.floor(rest / size)}${unit}`;
    rest %= size;
  }
  return text || '0s';
}
