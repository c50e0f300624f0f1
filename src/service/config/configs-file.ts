// A target's configs as people save them: as they were downloaded, or as hex or base64.

import { HintedError, reasonOf } from '../../base/node/errors.js';
import { decodeBase64, decodeHex, decodeText } from '../../base/text.js';
import { CONFIGS_PATH, type OdohConfig, parseConfigs } from '../../odoh/configs.js';

/** Binary configs have zero bytes, so they are never taken for text. */
export function configsIn(file: Uint8Array, path: string): OdohConfig[] {
  const hint = `save the target's ${CONFIGS_PATH} unchanged (curl -o FILE), or as hex or base64`;
  const text = decodeText(file);
  const decoded = text === undefined ? undefined : (decodeHex(text) ?? decodeBase64(text));
  try {
    return parseConfigs(decoded ?? file);
  } catch (cause) {
    const reason = text !== undefined && !decoded ? 'it is text, but neither hex nor base64' : reasonOf(cause);
    throw new HintedError(`cannot use ${path} as configs: ${reason}`, { hint, cause });
  }
}
