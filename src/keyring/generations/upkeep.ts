// What a node does to a profile that it has just read. A step returns the same object if nothing is due.

import { changeGeneration, erase, rollOver, stage, type WriteContext, withdraw } from './lifecycle.js';
import { currentOf, type Generation, type StoredKey, type StoredProfile, sameSuite } from './state.js';
import type { Timeline } from './timeline.js';

/** A profile whose rollover is this late is in the configuration of no running node. */
const ABANDONED_AFTER = 60_000;

/** Whether the profile publishes a key of the suite that it names. */
export function isInService(profile: StoredProfile): boolean {
  const current = currentOf(profile);
  return current !== undefined && sameSuite(current.suite, profile.suite);
}

export const needsRollover = (profile: StoredProfile, timeline: Timeline): boolean =>
  !isInService(profile) || timeline.isRolloverDue(currentOf(profile) as Generation, profile.rollover);

export const hasOverdueKey = ({ generations }: StoredProfile, timeline: Timeline): boolean =>
  generations.some((generation) => !generation.erasure && timeline.isPastDeadline(generation));

const isStaged = ({ standby, suite }: StoredProfile): boolean => standby !== null && sameSuite(standby.suite, suite);

/** One step towards a rollover: no key is published before every node has had the time to learn it. */
export function advance(profile: StoredProfile, timeline: Timeline, context: WriteContext): StoredProfile {
  if (!isStaged(profile)) return stage(profile, context);
  return timeline.isSettled(profile.standby as StoredKey) ? rollOver(profile, context) : profile;
}

/**
 * Only a node that has the profile in its configuration rolls it over. Other nodes accept its keys and erase them when
 * they expire, and withdraw the profile once no node rolls it over any more.
 */
export function maintain(
  stored: StoredProfile,
  isOwn: boolean,
  timeline: Timeline,
  context: WriteContext,
): StoredProfile {
  const { now } = context;
  let profile = stored;
  if (isOwn) {
    if (!isStaged(profile) || needsRollover(profile, timeline)) profile = advance(profile, timeline, context);
  } else if (profile.standby && timeline.overdueFor(profile) >= ABANDONED_AFTER) {
    profile = withdraw(profile, now);
  }

  for (const generation of stored.generations) {
    if (generation.erasure) continue;
    if (timeline.isExpired(generation)) {
      profile = erase(profile, generation.id, { at: now, reason: 'expired' });
    } else {
      const expiry = timeline.correctedExpiry(generation);
      if (expiry) profile = changeGeneration(profile, generation.id, { expiry });
    }
  }
  return profile;
}
