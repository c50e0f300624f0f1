// [admin]: metrics and health checks; and with a token, the console and its API.

import { statSync } from 'node:fs';
import { unlessRefused } from '../../base/errors.js';
import { hintOf, reasonOf } from '../../base/node/errors.js';
import { checkCreatable } from '../../keyring/stores/atomic-file.js';
import { type Endpoint, formatEndpoint } from '../../net/endpoint.js';
import { hostName, listen } from '../config/network-values.js';
import { filePath, flag, listOf, optional, SettingError, table, withDefault } from '../config/values.js';
import type { Section } from '../roles/role.js';
import { CANNOT_CREATE_HINT, readTokenFile } from './access/token.js';

const adminTable = table({
  listen: listen(9090),
  token_file: optional(filePath),
  tls: optional(flag),
  hosts: withDefault(listOf(hostName, 'a list of host names', 0), []),
});

export type AdminTable = ReturnType<typeof adminTable>;

const isLoopback = ({ host }: Endpoint): boolean => /^(::ffff:)?127\./i.test(host) || /^[0:]+:0*1$/.test(host);

export const adminSection: Section<AdminTable> = {
  name: 'admin',
  table: adminTable,
  isReloadable: (key) => key === 'hosts',

  check({ listen, token_file, tls }) {
    if (token_file === undefined) return;
    const exposed = listen.find((at) => !isLoopback(at));
    if (exposed && tls === undefined) {
      const reason = `it is missing, and on ${formatEndpoint(exposed)} the token would cross the network unencrypted`;
      throw new SettingError('admin.tls', reason, 'set tls = true, or tls = false if a proxy or a VPN protects it');
    }
    try {
      readTokenFile(token_file);
    } catch (error) {
      throw new SettingError('admin.token_file', reasonOf(error), hintOf(error));
    }
  },

  async verify({ token_file }) {
    if (token_file === undefined || readTokenFile(token_file) !== undefined) return [];
    await checkCreatable(token_file).catch((error) => {
      throw new SettingError('admin.token_file', `cannot create ${token_file}: ${reasonOf(error)}`, CANNOT_CREATE_HINT);
    });
    return [];
  },

  warnings({ token_file = '' }) {
    const mode = unlessRefused(() => statSync(token_file).mode) ?? 0;
    if (process.platform === 'win32' || (mode & 0o004) === 0) return [];
    return [`admin.token_file: every user can read ${token_file}; give it mode 600`];
  },
};
