// The installed package in a Next.js app, and as Vercel's and Netlify's tracer deploys it.

import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, parse, relative } from 'node:path';
import { test } from 'node:test';
import { installedProject } from '../support/installed.js';
import { runIn, runtime, TOOLS } from '../support/runtimes.js';
import { scratchFolder } from '../support/scratch.js';
import { everyAlgorithm, launcher, report, suiteFiles } from './cases.js';

const ROUND_TRIP = `
  import { postQuantumSuite as suite } from 'hpkit';
  import { readPrivateKey, toJwk } from 'hpkit/keys';
  export function roundTrip(text) {
    const key = suite.kem.generateKey();
    return new TextDecoder().decode(suite.open(readPrivateKey(toJwk(key)), suite.seal(key.publicKey, text)));
  }`;

test('Next builds a server component, a client component and an edge route, with no warning about hpkit', async () => {
  const project = installedProject({
    'next.config.js': `export default { turbopack: { root: ${JSON.stringify(parse(TOOLS).root)} }, experimental: { cpus: 1 } };`,
    'app/round-trip.js': ROUND_TRIP,
    'app/layout.js': 'export default function Layout({ children }) { return <html><body>{children}</body></html>; }',
    'app/client.js': `'use client';
      import { roundTrip } from './round-trip.js';
      export default function Client() { return <p>{roundTrip('from the client')}</p>; }`,
    'app/page.js': `
      import Client from './client.js';
      import { roundTrip } from './round-trip.js';
      export default function Page() { return <main><p>{roundTrip('from the server')}</p><Client /></main>; }`,
    'app/edge/route.js': `
      import { roundTrip } from '../round-trip.js';
      export const runtime = 'edge';
      export const GET = () => new Response(roundTrip('from the edge'));`,
  });
  mkdirSync(join(project, 'node_modules'));
  for (const name of ['next', 'react', 'react-dom'])
    symlinkSync(join(TOOLS, name), join(project, 'node_modules', name));

  const { stdout, stderr } = await runIn('node22', [runtime('next'), 'build'], project);
  assert.doesNotMatch(stdout + stderr, /node_modules\/hpkit|Node\.js (API|module)/);
  const page = readFileSync(join(project, '.next/server/app/index.html'), 'utf8');
  assert.match(page, /<p>from the server<\/p><p>from the client<\/p>/);
});

test('the files that a deployment traces are enough for every algorithm', async () => {
  const cases = everyAlgorithm();
  const project = installedProject({ ...suiteFiles(cases), 'main.js': launcher('./entry.js') });
  const base = dirname(project);
  const { nodeFileTrace } = createRequire(runtime('next'))('next/dist/compiled/@vercel/nft');
  const { fileList, warnings } = await nodeFileTrace([join(project, 'main.js')], { base });
  assert.doesNotMatch([...warnings].join(), /hpkit-native/);
  const deployed = scratchFolder();
  for (const file of fileList) cpSync(join(base, file), join(deployed, file));
  const { stdout } = await runIn('node20', ['main.js'], join(deployed, relative(base, project)));
  assert.deepEqual(JSON.parse(stdout), report(cases, 5));
});
