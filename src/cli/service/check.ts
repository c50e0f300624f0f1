// `hpkit serve --check`.

import { formatEndpoint } from '../../net/endpoint.js';
import { verifyConfig } from '../../service/check.js';
import { sectionsIn } from '../../service/config/index.js';
import { print, table, tell } from '../terminal.js';

export async function check(path: string): Promise<void> {
  const { config, warnings } = await verifyConfig(path);
  for (const warning of warnings) tell('warning', warning);
  const rows = sectionsIn(config).map(({ section, table }) => [
    '',
    section.name,
    table.listen.map(formatEndpoint).join(', '),
  ]);
  print(`${path} is valid`, ...table(rows));
}
