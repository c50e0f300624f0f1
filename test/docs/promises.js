// A block of the manual promises what each `console.log` prints: in a comment at the end of the statement, or in
// comments on the lines below it. "…" stands for any text, and line breaks and indentation do not count.

const squeeze = (text) => text.replace(/\s+/g, ' ').trim();

function promiseAt(lines, index) {
  const rest = lines.slice(index).join('\n');
  const [, beside, below] = rest.match(/;(?: +\/\/ (.*)$|$((?:\n *\/\/.*)*))/m) ?? [];
  return squeeze(beside ?? below?.replace(/^ *\/\//gm, '') ?? '');
}

const patternOf = (promise) => new RegExp(`^${promise.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('…', '.*')}$`);

/** Compares a block with the `{ line, text }` of each call that it made, and describes each difference. */
export function brokenPromises(code, logs) {
  const lines = code.split('\n');
  return lines.flatMap((text, index) => {
    if (!/^(?! *\/\/).*console\.log\(/.test(text)) return [];
    const promise = promiseAt(lines, index);
    const calls = logs.filter(({ line }) => line === index + 1);
    const printed = squeeze(calls.map((call) => call.text).join('\n'));
    if (!/[^… ]/.test(promise)) return [`line ${index + 1} prints "${printed}", and no comment says so`];
    if (calls.length > 0 && patternOf(promise).test(printed)) return [];
    return [`line ${index + 1} promises "${promise}", and prints "${printed}"`];
  });
}
