// Interleaved timing: contenders take turns in short slices, so that a slow moment of the machine hits them all.

/** Microseconds a call, over about `milliseconds`. A promise is awaited; `inFlight` calls are started together. */
export async function timeSlice(call, milliseconds, inFlight = 1) {
  const start = performance.now();
  let calls = 0;
  let elapsed = 0;
  for (let batch = 1; elapsed < milliseconds; elapsed = performance.now() - start) {
    for (let i = 0; i < batch; i++) {
      const result = inFlight > 1 ? Promise.all(Array.from({ length: inFlight }, () => call())) : call();
      if (result instanceof Promise) await result;
    }
    calls += batch * inFlight;
    if (elapsed < milliseconds / 16) batch *= 2;
  }
  return (1000 * elapsed) / calls;
}

/** Each contender's time in each round, after a warm-up. */
export async function interleave(calls, { rounds = 15, milliseconds = 30, inFlight = 1 } = {}) {
  const times = calls.map(() => []);
  for (const call of calls) await timeSlice(call, 6 * milliseconds, inFlight);
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < calls.length; turn++) {
      const index = (round + turn) % calls.length;
      times[index].push(await timeSlice(calls[index], milliseconds, inFlight));
    }
  }
  return times;
}

const quantile = (values, fraction) => values.toSorted((a, b) => a - b)[Math.round(fraction * (values.length - 1))];

export const median = (values) => quantile(values, 0.5);

export const formatTime = (times) => median(times).toFixed(median(times) < 100 ? 1 : 0);

/** The median of the rounds' ratios, with their quartiles. */
export function formatRatio(numerators, denominators) {
  const ratios = numerators.map((value, round) => value / denominators[round]);
  const at = (fraction) => quantile(ratios, fraction).toFixed(median(ratios) < 3 ? 2 : 1);
  return `${at(0.5)}× (${at(0.25)}–${at(0.75)})`;
}

export const tableRow = (cells) => `| ${cells.join(' | ')} |`;

export const tableHead = (cells) => `\n${tableRow(cells)}\n${tableRow(cells.map(() => '---'))}`;
