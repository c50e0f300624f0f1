// The soak's figures, and its promises with whether each was kept.

export function percentile(values, fraction) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.min(sorted.length - 1, Math.floor(fraction * sorted.length))] ?? Number.NaN;
}

export const latencies = (values) =>
  `median ${percentile(values, 0.5).toFixed(1)} ms, 99th percentile ${percentile(values, 0.99).toFixed(1)} ms`;

export const seconds = (milliseconds) => `${(milliseconds / 1000).toFixed(1)} s`;

export const heading = (title) => console.log(`\n${title}`);

export const figure = (name, value) => console.log(`  ${name.padEnd(28)}${value}`);

const verdicts = [];

export function promise(text, kept) {
  verdicts.push(kept);
  console.log(`  ${kept ? 'kept  ' : 'BROKEN'}  ${text}`);
}

/** Prints the closing line, and gives the exit status. */
export function conclude() {
  const broken = verdicts.filter((kept) => !kept).length;
  console.log(`\nsoak: ${verdicts.length - broken} passed, ${broken} failed`);
  return broken > 0 ? 1 : 0;
}

const isFailure = ({ outcome }) => outcome !== 'right';

export function showQueries(queries) {
  const failures = new Map();
  for (const { outcome } of queries.filter(isFailure)) failures.set(outcome, (failures.get(outcome) ?? 0) + 1);
  const failed = [...failures].map(([outcome, count]) => `${count} ${outcome}`).join(', ');
  figure('queries', `${queries.length}, of which failed: ${failed || 'none'}`);
  figure('latency', latencies(queries.filter((query) => !isFailure(query)).map(({ took }) => took)));
}

export const allRight = (queries) => queries.length > 0 && !queries.some(isFailure);
