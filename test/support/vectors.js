import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const folder = process.env.HPKIT_VECTORS;

/** Options for a test that reads published vectors, which are kept outside the project. */
export const needsVectors = { skip: !folder && 'HPKIT_VECTORS does not name the folder of published vectors' };

/** Once the folder is named, a missing file is a failure. */
export const readVectors = (name) => JSON.parse(readFileSync(join(folder, `${name}.json`), 'utf8'));
