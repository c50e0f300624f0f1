// A target's configs as people save them: as they were downloaded, or as hex or base64.

import { HintedError, reasonOf } from '../../base/node/errors.js';
import { kindOfText, savedBytes } from '../../base/text.js';
import { CONFIGS_PATH, type OdohConfig, parseConfigs } from '../../odoh/configs.js';

export function configsIn(file: Uint8Array, path: string): OdohConfig[] {
  const hint = `save the target's ${CONFIGS_PATH} unchanged (curl -o FILE), or as hex or base64`;
  const bytes = savedBytes(file);
  try {
    return parseConfigs(bytes);
  } catch (cause) {
    const reason = kindOfText(bytes) ? 'it is text, but not configs in hex or base64' : reasonOf(cause);
    throw new HintedError(`cannot use ${path} as configs: ${reason}`, { hint, cause });
  }
}
