// Loaded before a block of the manual: each `console.log` prints, as JSON, its text and the line that it is on.

import { format } from 'node:util';

console.log = (...values) => {
  const line = Number(new Error().stack.match(/block\.js:(\d+)/)[1]);
  process.stdout.write(`${JSON.stringify({ line, text: format(...values) })}\n`);
};
