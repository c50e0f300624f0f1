// What the tests of Oblivious HTTP under load have in common.

import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

export const MIB = 2 ** 20;
export const LONG = Buffer.alloc(8_000_000, 'x');

/** A process's resident MiB on Linux: now, or with `VmHWM` at its peak. */
export const residentOf = ({ child }, field = 'VmRSS') =>
  Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024;

/** Gives a function that tells how many MiB the process has taken since this call, at its peak. */
export function growthOf(service) {
  const idle = residentOf(service);
  return () => Math.round(residentOf(service, 'VmHWM') - idle);
}

/** Waits until `read` has given the same for a while, and gives that. */
export async function settled(read) {
  for (let before, tries = 0; before !== (await read()) && tries < 60; tries++) {
    before = await read();
    await sleep(500);
  }
  return read();
}

/** The status and the body's length, or the error's code. The body is not kept. */
export async function outcomeOf(fetching) {
  try {
    const response = await fetching;
    let length = 0;
    for await (const piece of response.body) length += piece.length;
    return `${response.status} ${length}`;
  } catch ({ code, status }) {
    return `${code} ${status}`;
  }
}

/** How often each outcome came. */
export function tally(outcomes) {
  const counts = {};
  for (const outcome of outcomes) counts[outcome] = (counts[outcome] ?? 0) + 1;
  return counts;
}

export const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
