// The one suite that every runtime passes. It uses the language and hpkit, and of the web's classes those that exist.

import { kems } from 'hpkit';
import { checkHpke, checkStreams } from './hpke.js';
import { checkOdoh } from './odoh.js';
import { checkOhttp, checkOhttpRoles } from './ohttp.js';

/**
 * Throws at the first error. `foreignBytes` are 1, 2, 3 from another realm, where the runtime has realms. The report
 * says how many KEMs run wholly on `node:crypto`, and whether the checks that need the web's classes could run.
 */
export async function runConformance(cases, foreignBytes) {
  await checkHpke(cases, foreignBytes);
  await checkOdoh();
  await checkOhttp();
  const web = typeof TransformStream === 'function' && typeof Response === 'function';
  for (const check of web ? [checkStreams, checkOhttpRoles] : []) await check();
  return { suites: cases.suites.length, native: kems.filter(({ backend }) => backend === 'node:crypto').length, web };
}
