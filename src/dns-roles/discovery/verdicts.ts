// How the verdicts of several probers become one member's health.

/** What one node's probes say of one member. */
export interface Verdict {
  readonly healthy: boolean;
  /** Why the latest failed probe failed, if the member is unhealthy. */
  readonly reason?: string | undefined;
}

export interface Vote extends Verdict {
  readonly node: string;
  readonly datacenter: string | undefined;
}

/** Each is 'inside', 'outside', 'any', 'none' or the name of a pool. */
export interface ProberRule {
  readonly prober: string;
  readonly proberFallback: string;
}

/** The nodes of each pool. */
export type ProberPools = ReadonlyMap<string, readonly string[]>;

export interface Decision {
  readonly health: 'healthy' | 'unhealthy' | 'unknown';
  readonly decidedBy: 'preferred' | 'fallback' | 'own' | 'nobody';
  /** Of all probers that are alive and have probed the member. */
  readonly votes: readonly Vote[];
  readonly counted: readonly Vote[];
}

export const UNDECIDED: Decision = { health: 'unknown', decidedBy: 'nobody', votes: [], counted: [] };

/** A tie keeps the member in: to send a client to a failed member costs less than to overload the others. */
function byMajority(decidedBy: Decision['decidedBy'], counted: readonly Vote[], votes: readonly Vote[]): Decision {
  if (counted.length === 0) return { ...UNDECIDED, votes };
  const against = counted.filter(({ healthy }) => !healthy).length;
  return { health: 2 * against > counted.length ? 'unhealthy' : 'healthy', decidedBy, votes, counted };
}

/** For a node that knows no other's verdicts. Its own vote, if it has one yet, counts wherever the node is. */
export const decideAlone = (ownVotes: readonly Vote[]): Decision => byMajority('own', ownVotes, ownVotes);

export function decide(
  { prober, proberFallback, datacenter }: ProberRule & { readonly datacenter: string | undefined },
  votes: readonly Vote[],
  pools: ProberPools,
): Decision {
  const isInside = (vote: Vote): boolean => datacenter !== undefined && vote.datacenter === datacenter;
  function votesOf(choice: string): readonly Vote[] {
    if (choice === 'any') return votes;
    if (choice === 'inside') return votes.filter(isInside);
    if (choice === 'outside') return votes.filter((vote) => !isInside(vote));
    // No pool is called 'none'.
    return votes.filter(({ node }) => pools.get(choice)?.includes(node));
  }
  const preferred = votesOf(prober);
  return preferred.length > 0
    ? byMajority('preferred', preferred, votes)
    : byMajority('fallback', votesOf(proberFallback), votes);
}
