// Runs the service under load and through faults, on loopback, and ends with status 1 if it breaks a promise.
//
//   npm run soak              about ten minutes
//   npm run soak -- --short   about two minutes

import { parseArgs } from 'node:util';
import { runFaults } from './faults.js';
import { runNetwork } from './network.js';
import { runOhttp } from './ohttp.js';
import { runOhttpUse } from './ohttp-use.js';
import { runOverload } from './overload.js';
import { conclude, heading, promise } from './report.js';
import { startSite } from './site.js';

/**
 * Times are in milliseconds. An outage is longer than a rollover, and in the full run longer than a key's whole life.
 * `growth` is how much memory may rise late in an overload: in a short one the heap is still finding its size.
 * `transfers` is how many long messages go at once, and `cancels` how many streams are cancelled.
 * `age` is the greatest age of a connection, which decides how soon a moved name is followed.
 */
const PACES = {
  short: {
    rounds: 1,
    calm: 7000,
    outage: 4000,
    overload: 6000,
    growth: 1.5,
    age: '3s',
    transfers: 40,
    cancels: 1500,
    limit: 360_000,
  },
  full: {
    rounds: 2,
    calm: 45_000,
    outage: 10_000,
    overload: 45_000,
    growth: 1.15,
    age: '1m',
    transfers: 100,
    cancels: 10_000,
    limit: 1_200_000,
  },
};

const { values } = parseArgs({ options: { short: { type: 'boolean' } } });
const pace = values.short ? PACES.short : PACES.full;

// Every server is ended when this process exits.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
setTimeout(() => {
  promise('the run ended in time', false);
  process.exit(conclude());
}, pace.limit).unref();

const site = await startSite();
try {
  await runFaults(site, pace);
  await runOverload(site, pace);
} finally {
  heading('SIGTERM');
  promise(
    'every node drained and ended with status 0',
    (await site.close()).every((status) => status === 0),
  );
}
await runNetwork(pace);
await runOhttp(pace);
await runOhttpUse(pace);
process.exitCode = conclude();
