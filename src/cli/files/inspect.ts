// What a file holds, for people and as JSON. Nothing here prints a private key, or bytes that might be one.

import { createHash } from 'node:crypto';
import { isStamp, parseStamp } from '../../dns/stamps.js';
import type { Kem } from '../../hpke/kem.js';
import type { PublicKey } from '../../hpke/kem-keys.js';
import { formatId, shortKemName } from '../../hpke/registry.js';
import { inspectKey } from '../../keys/read.js';
import { decodeBase64, decodeHex, decodeText } from '../../keys/text.js';
import { type ConfigEntry, readConfigEntries } from '../../odoh/configs.js';
import { unlessRefused } from '../../primitives/types.js';
import { CliError, reasonOf } from '../errors.js';
import { print, printJson, table } from '../terminal.js';
import { kemIfNamed } from './flags.js';
import { nameOfInput } from './input.js';
import { readKeyFile } from './key-files.js';

type Row = readonly [label: string, value: string | undefined];

interface Description {
  readonly json: object;
  /** Paragraphs. A row without a value is left out. */
  readonly text: readonly (readonly Row[])[];
}

interface Algorithm {
  readonly id: number;
  readonly name: string;
}

const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
const listed = (items: readonly string[]): string | undefined => items.join(', ') || undefined;
const algorithmJson = ({ id, name }: Algorithm): Algorithm => ({ id, name });
const algorithmText = ({ id, name }: Algorithm): string => `${name}, ${formatId(id)}`;

/** The longest is P-521's. A post-quantum key would fill the screen. */
const MAX_PRINTED_KEY_LENGTH = 133;

function describePublicKey(key: PublicKey): { json: object; rows: Row[] } {
  const bytes = key.toBytes();
  const sha256 = createHash('sha256').update(bytes).digest('hex');
  return {
    json: { publicKey: hex(bytes), publicKeySha256: sha256 },
    rows: [
      ['public key', bytes.length > MAX_PRINTED_KEY_LENGTH ? `${bytes.length} bytes` : hex(bytes)],
      ['its SHA-256', sha256],
    ],
  };
}

function describeKey(file: Uint8Array, kem: Kem | undefined): Description {
  const report = inspectKey(file, kem);
  if (report.labelled) {
    const { format, structure, publicKey, privateKey } = report;
    const type = privateKey ? 'private key' : 'public key';
    const key = describePublicKey(publicKey);
    const form = format === 'JWK' ? structure : `${structure} in ${format}`;
    return {
      json: { type, format, structure, kem: algorithmJson(publicKey.kem), ...key.json },
      text: [[['type', type], ['format', form], ['KEM', algorithmText(publicKey.kem)], ...key.rows]],
    };
  }
  const { format, length, publicKems, privateKems } = report;
  if (publicKems.length + privateKems.length === 0) {
    const expected = kem ? `a key of ${shortKemName(kem)}` : 'a key, ODoH configs or a DNS stamp';
    throw new CliError(`its ${length} bytes in ${format} are not ${expected}`);
  }
  const type = 'bare bytes';
  return {
    json: {
      type,
      format,
      length,
      publicKeyOf: publicKems.map(algorithmJson),
      privateKeyOf: privateKems.map(algorithmJson),
    },
    text: [
      [
        ['type', `${type}, not shown since they may be a secret`],
        ['format', `${length} bytes in ${format}`],
        ['may be a public key of', listed(publicKems.map(shortKemName))],
        ['may be a private key of', listed(privateKems.map(shortKemName))],
      ],
    ],
  };
}

function describeConfig({ version, ids, config, skipped }: ConfigEntry): { json: object; rows: Row[] } {
  const parts = ['kem', 'kdf', 'aead'] as const;
  if (!config) {
    return {
      json: { version, ...Object.fromEntries(ids ? parts.map((part) => [part, { id: ids[part] }]) : []), skipped },
      rows: [...parts.map((part): Row => [part.toUpperCase(), ids && formatId(ids[part])]), ['skipped', skipped]],
    };
  }
  const { suite, publicKey, keyId } = config;
  const key = describePublicKey(publicKey);
  const algorithms = Object.fromEntries(parts.map((part) => [part, algorithmJson(suite[part])]));
  return {
    json: { version, ...algorithms, keyId: hex(keyId), ...key.json },
    rows: [
      ...parts.map((part): Row => [part.toUpperCase(), algorithmText(suite[part])]),
      ['key id', hex(keyId)],
      ...key.rows,
    ],
  };
}

function describeConfigs(bytes: Uint8Array): Description {
  const configs = readConfigEntries(bytes).map(describeConfig);
  const type = 'ODoH configs';
  return {
    json: { type, configs: configs.map(({ json }) => json) },
    text: [
      [['type', type]],
      ...configs.map(({ rows }, i): Row[] => [['config', `${i + 1} of ${configs.length}`], ...rows]),
    ],
  };
}

function describeStamp(text: string): Description {
  const stamp = parseStamp(text);
  const type = 'DNS stamp';
  const publicKey = stamp.publicKey && hex(stamp.publicKey);
  const certificateHashes = stamp.certificateHashes.map(hex);
  const claims = { DNSSEC: stamp.dnssec, 'no logs': stamp.noLogs, 'no filter': stamp.noFilter };
  return {
    json: { type, ...stamp, publicKey, certificateHashes },
    text: [
      [
        ['type', type],
        ['protocol', stamp.protocol],
        ['URL', stamp.path && `https://${stamp.host}${stamp.path}`],
        ['host', stamp.path ? undefined : stamp.host],
        ['address', stamp.address],
        ['provider', stamp.providerName],
        ['public key', publicKey],
        ...certificateHashes.map((hash): Row => ['certificate hash', hash]),
        ['bootstrap', listed(stamp.bootstrap)],
        ['claims', listed(Object.entries(claims).flatMap(([claim, made]) => (made ? claim : []))) ?? 'none'],
      ],
    ],
  };
}

/** Configs are known by their framing. If that is broken, version 1 in its place says what they were meant to be. */
function describeFile(file: Uint8Array, kem: Kem | undefined): Description {
  const text = decodeText(file);
  if (text !== undefined && isStamp(text)) return describeStamp(text.trim());
  const bytes = text === undefined ? file : (decodeHex(text) ?? decodeBase64(text) ?? file);
  const configs = unlessRefused(() => describeConfigs(bytes));
  if (configs) return configs;
  try {
    return describeKey(file, kem);
  } catch (error) {
    if (bytes[2] === 0 && bytes[3] === 1) return describeConfigs(bytes);
    throw error;
  }
}

export async function inspect(path: string, flags: { kem?: string; json?: true }): Promise<void> {
  const kem = kemIfNamed(flags.kem);
  const file = isStamp(path) ? undefined : await readKeyFile(path, 'a key, ODoH configs or a DNS stamp');
  let description: Description;
  try {
    description = file ? describeFile(file, kem) : describeStamp(path);
  } catch (cause) {
    throw new CliError(`cannot inspect ${file ? nameOfInput(path) : 'the argument'}: ${reasonOf(cause)}`, { cause });
  }
  if (flags.json) return printJson(description.json);
  const rows = description.text.flatMap((paragraph) => [
    [],
    ...paragraph.flatMap(([label, value]) => (value === undefined ? [] : [[label, value]])),
  ]);
  print(...table(rows.slice(1)));
}
