// A change from the console: its preview, checked as `--check` would check it, and its application.

import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { quote } from '../../../base/arguments.js';
import { unlessRefused } from '../../../base/errors.js';
import { hintOf, reasonOf } from '../../../base/node/errors.js';
import type { DiscoverySubject } from '../../../dns-roles/discovery/status.js';
import { aeads, kdfs, kems, shortKemName } from '../../../hpke/registry.js';
import { Suite } from '../../../hpke/suite.js';
import { checkOdohSuite, defaultOdohSuite } from '../../../odoh/configs.js';
import { readSettings } from '../../config/file.js';
import { SettingError } from '../../config/values.js';
import type { ServiceNode } from '../../node.js';
import type { Applied, Change, Preview, Settings } from '../api-types.js';
import { ApiError } from '../reply.js';
import { discoveryStatus, setEnabledInStore } from '../views/discovery.js';
import { ConfigFile, fileHasChanged } from './config-file.js';
import { concernsOtherNodes, runningEntry, warningsOf } from './consequences.js';
import { editFile } from './edits.js';
import { canonicalName, entriesIn, publicEntry } from './entries.js';
import { withoutSecrets } from './secrets.js';
import { LayoutError } from './toml-editor.js';
import type { Path } from './toml-syntax.js';

const HIDDEN_WARNING = 'what may be a password is shown as "(hidden)"; the file keeps it, so do not paste that part';

async function readConfigFile({ path }: ServiceNode): Promise<{ file: ConfigFile; tables: unknown }> {
  const file = await ConfigFile.read(resolve(path));
  try {
    return { file, tables: readSettings(file.path, file.draft.text, (tables) => tables) };
  } catch (error) {
    throw new ApiError(409, reasonOf(error), { hint: hintOf(error) ?? 'correct the file by hand' });
  }
}

function usableAlgorithms(): Settings['algorithms'] {
  const { kem, kdf, aead } = defaultOdohSuite;
  const isUsable = (suite: Suite): boolean => unlessRefused(() => checkOdohSuite(suite) ?? true) !== undefined;
  return {
    kem: kems.map(shortKemName),
    kdf: kdfs.filter((each) => isUsable(new Suite(kem, each, aead))).map(({ name }) => name),
    aead: aeads.filter((each) => isUsable(new Suite(kem, kdf, each))).map(({ name }) => name),
  };
}

export async function readEditableSettings(node: ServiceNode): Promise<Settings> {
  const { file, tables } = await readConfigFile(node);
  return { version: file.version, entries: entriesIn(tables).map(publicEntry), algorithms: usableAlgorithms() };
}

/** Puts an error beside its form field if it is about the edited table. */
function explain(error: unknown, { kind, action }: Change, edited: Path | undefined): ApiError {
  // A lone table has no position in the file, and position 0 in errors.
  const plain = (key: string): string => key.replaceAll('[0]', '');
  const table = plain((edited ?? []).map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`)).join(''));
  if (!(error instanceof SettingError)) return new ApiError(422, reasonOf(error), { hint: hintOf(error) });
  const { key, reason, hint } = error;
  if (action === 'remove' && /^discovery\.(name|members)$/.test(key)) {
    return new ApiError(422, `the last ${kind} cannot be removed`, {
      hint: 'add another first, or disable it instead',
    });
  }
  const rest = edited && `.${plain(key)}`.startsWith(`${table}.`) ? plain(key).slice(table.length) : '';
  // The one field that lies deeper is the address of a new pool's first member.
  const field = /^members(\.address)?$/.test(rest) ? 'address' : /^(\w+)(\[\d+\])?$/.exec(rest)?.[1];
  return new ApiError(422, field ? reason : `${key}: ${reason}`, { hint, field });
}

/** What is to be enabled or disabled in the database, if anything. */
function subjectInStore(node: ServiceNode, change: Change): DiscoverySubject | undefined {
  const { kind, action, name, pool } = change;
  if (!discoveryStatus(node)?.store || (action !== 'enable' && action !== 'disable')) return undefined;
  const wanted = canonicalName(kind, name);
  if (!runningEntry(node, change)) throw new ApiError(404, `the service has no ${kind} ${quote(wanted)}`);
  if (kind === 'member') return { kind, name: canonicalName('pool', pool), address: wanted };
  return kind === 'datacenter' ? { kind, datacenter: wanted } : { kind: 'name', name: wanted };
}

interface Plan {
  readonly preview: Preview;
  /** With the edited draft, if any line changes. */
  readonly file?: ConfigFile | undefined;
  readonly subject?: DiscoverySubject | undefined;
}

async function plan(node: ServiceNode, change: Change): Promise<Plan> {
  const subject = subjectInStore(node, change);
  const nothing = { file: resolve(node.path), writable: true, hunks: [], copyToOtherNodes: false, warnings: [] };
  const base = { ...nothing, inDatabase: subject !== undefined };
  // Taking a member out must work even while the file is broken.
  if (subject && change.action === 'disable') return { preview: base, subject };

  const { file } = await readConfigFile(node);
  const { version } = file;
  if (change.version !== undefined && change.version !== version) throw fileHasChanged();
  const before = file.draft.text;
  let edited: Path | undefined;
  try {
    edited = editFile(file.draft, change);
  } catch (error) {
    throw error instanceof LayoutError ? new ApiError(422, error.message) : error;
  }
  const hunks = withoutSecrets(file.draft.hunks, before, file.draft.text);
  if (hunks.length === 0) return { preview: { ...base, version }, subject };

  const checked = await node.check(file.draft.text).catch((error) => {
    throw explain(error, change, edited);
  });
  const preview: Preview = {
    ...base,
    version,
    hunks,
    writable: await file.isWritable(),
    copyToOtherNodes: concernsOtherNodes(node, change),
    warnings: [
      ...checked.warnings.filter((warning) => !node.warnings.includes(warning)),
      ...warningsOf(node, change, before, checked.config),
      ...(isDeepStrictEqual(hunks, file.draft.hunks) ? [] : [HIDDEN_WARNING]),
    ],
  };
  return { preview, file, subject };
}

export const previewChange = async (node: ServiceNode, change: Change): Promise<Preview> =>
  (await plan(node, change)).preview;

/** Calls `onDone` for each place that has been changed, even if a later step fails. */
export async function applyChange(
  node: ServiceNode,
  change: Change,
  onDone: (place: 'file' | 'database') => void,
): Promise<Applied> {
  const { preview, file, subject } = await plan(node, change);
  if (file) {
    await file.save();
    onDone('file');
    const { error, hint } = await node.reload();
    if (error) throw new ApiError(500, `the file was saved, but the reload failed: ${error}`, { hint });
  }
  if (subject) {
    await setEnabledInStore(node, subject, change.action === 'enable');
    onDone('database');
  }
  return { ...preview, restartNeeded: file ? node.lastReload.waiting : [] };
}
