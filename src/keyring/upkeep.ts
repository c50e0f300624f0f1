// What a node does to a profile that it has just read. A step returns the same object if nothing is due.

import { type Author, changeGeneration, erase, rollOver, stage, withdraw } from './lifecycle.js';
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
export function advance(profile: StoredProfile, timeline: Timeline, author: Author): StoredProfile {
  if (!isStaged(profile)) return stage(profile, author);
  return timeline.isSettled(profile.standby as StoredKey) ? rollOver(profile, author) : profile;
}

/** Only nodes that have a profile in their configuration roll it. The others accept its keys, and see them out. */
export function tend(stored: StoredProfile, isOwn: boolean, timeline: Timeline, author: Author): StoredProfile {
  const { now } = author;
  let profile = stored;
  if (isOwn) {
    if (!isStaged(profile) || needsRollover(profile, timeline)) profile = advance(profile, timeline, author);
  } else if (profile.standby && timeline.neglectedFor(profile) >= ABANDONED_AFTER) {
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
