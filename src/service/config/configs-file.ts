// A target's configs as people save them: as they were downloaded, or as hex or base64.

import { HintedError, reasonOf } from '../../base/node/errors.js';
import { savedBytes } from '../../base/text.js';
import { CONFIGS_PATH, type OdohConfig, parseConfigs } from '../../odoh/configs.js';

export function configsIn(file: Uint8Array, path: string): OdohConfig[] {
  const hint = `save the target's ${CONFIGS_PATH} unchanged (curl -o FILE), or as hex or base64`;
  try {
    return parseConfigs(savedBytes(file));
  } catch (cause) {
    throw new HintedError(`cannot use ${path} as configs: ${reasonOf(cause)}`, { hint, cause });
  }
}
