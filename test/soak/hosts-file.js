// Loaded into a relay with --import. It looks names up in the JSON file that HOSTS_FILE names, and nowhere else.

import dns from 'node:dns/promises';
import { readFile } from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';

dns.lookup = async (name) => [{ address: JSON.parse(await readFile(process.env.HOSTS_FILE, 'utf8'))[name], family: 4 }];
syncBuiltinESMExports();
