import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readDiscoverySettings } from '../../dist/dns-roles/discovery/settings.js';
import { decide } from '../../dist/dns-roles/discovery/verdicts.js';

const POOLS = new Map([['edge', ['e2', 'w1']]]);
const DATACENTERS = { e: 'east', w: 'west' };

/** "+e1 -w1" means that the node e1, in the east, finds the member healthy, and that w1, in the west, does not. */
const votesOf = (text) =>
  text.split(' ').map((vote) => ({ healthy: vote[0] === '+', node: vote.slice(1), datacenter: DATACENTERS[vote[1]] }));

test('a majority of the chosen probers decides, and a tie keeps the member in', () => {
  for (const [prober, proberFallback, votes, expected] of [
    ['inside', 'any', '+e1 -w1 -w2', 'healthy preferred e1'],
    ['inside', 'any', '-e1 +e2 -w1', 'healthy preferred e1,e2'],
    ['inside', 'any', '-e1 -e2 +e3 +w1', 'unhealthy preferred e1,e2,e3'],
    ['outside', 'any', '+e1 +e2 -w1', 'unhealthy preferred w1'],
    ['outside', 'any', '+e1 -nowhere', 'unhealthy preferred nowhere'],
    ['edge', 'any', '+e1 -e2 -w1 +w2', 'unhealthy preferred e2,w1'],
    ['any', 'none', '-e1 +w1 +w2', 'healthy preferred e1,w1,w2'],
    ['inside', 'any', '-w1 -w2', 'unhealthy fallback w1,w2'],
    ['inside', 'edge', '+w1 -w2', 'healthy fallback w1'],
    ['outside', 'inside', '-e1', 'unhealthy fallback e1'],
    ['edge', 'outside', '+e1 -w2', 'unhealthy fallback w2'],
    ['inside', 'none', '-w1 -w2', 'unknown nobody '],
    ['inside', 'edge', '-w2', 'unknown nobody '],
  ]) {
    const { health, decidedBy, counted } = decide(
      { prober, proberFallback, datacenter: 'east' },
      votesOf(votes),
      POOLS,
    );
    assert.equal(`${health} ${decidedBy} ${counted.map(({ node }) => node)}`, expected, `${prober} ${votes}`);
  }
});

test('no prober is inside for a member that has no data centre', () => {
  const member = { prober: 'inside', proberFallback: 'any', datacenter: undefined };
  assert.equal(decide(member, votesOf('-nowhere +e1 +w1'), POOLS).health, 'healthy');
});

test('a member takes each choice that it does not make from its data centre', () => {
  const { names } = readDiscoverySettings({
    name: 'odoh.example',
    datacenters: [{ name: 'east', prober: 'outside', proberFallback: 'none' }],
    members: [
      { address: '192.0.2.1', datacenter: 'east' },
      { address: '192.0.2.2', datacenter: 'east', prober: 'inside' },
      { address: '192.0.2.3', datacenter: 'west' },
    ],
  });
  assert.deepEqual(
    names[0].members.map(({ prober, proberFallback }) => `${prober} ${proberFallback}`),
    ['outside none', 'inside none', 'inside any'],
  );
});
