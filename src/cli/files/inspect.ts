// What a file holds, for people and as JSON. Nothing here prints a private key, or bytes that might be one.

import { createHash } from 'node:crypto';
import { toHex } from '../../base/bytes.js';
import { isMissingBackend, unlessRefused } from '../../base/errors.js';
import { HintedError, hintOf, reasonOf } from '../../base/node/errors.js';
import { decodeBase64, decodeHex, decodeText } from '../../base/text.js';
import { isStamp, parseStamp } from '../../dns/stamps.js';
import { type Kem, schemeOf } from '../../hpke/kem.js';
import type { PublicKey } from '../../hpke/kem-keys.js';
import { findKem, formatId, kems, shortKemName } from '../../hpke/registry.js';
import { fitsLength } from '../../keys/raw.js';
import { inspectKey, type LabelledKeyReport, type RawKeyReport } from '../../keys/read.js';
import { type ConfigEntry, readConfigEntries } from '../../odoh/configs.js';
import { hasCode } from '../../ohttp/errors.js';
import { parseKeyConfigs } from '../../ohttp/messages/key-config.js';
import { TAG_LENGTH } from '../../primitives/types.js';
import { print, printJson, table } from '../terminal.js';
import { kemIfNamed } from './flags.js';
import { readKeyFile, withDecrypted } from './key-files.js';
import { checkPaths } from './paths.js';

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

const listed = (items: readonly string[]): string | undefined => items.join(', ') || undefined;
const algorithmJson = ({ id, name }: Algorithm): Algorithm => ({ id, name });
const algorithmText = ({ id, name }: Algorithm): string => `${name}, ${formatId(id)}`;

/** The longest is P-521's. A post-quantum key would fill the screen. */
const MAX_PRINTED_KEY_LENGTH = 133;

function describePublicKey(key: PublicKey): { json: object; rows: Row[] } {
  const bytes = key.toBytes();
  const sha256 = createHash('sha256').update(bytes).digest('hex');
  return {
    json: { publicKey: toHex(bytes), publicKeySha256: sha256 },
    rows: [
      ['public key', bytes.length > MAX_PRINTED_KEY_LENGTH ? `${bytes.length} bytes` : toHex(bytes)],
      ['its SHA-256', sha256],
    ],
  };
}

/** Whether `bytes` are long enough for an enc and a tag, and begin as an enc of this KEM does. */
function mayBeSealed(bytes: Uint8Array, kem: Kem): boolean {
  if (bytes.length < kem.encLength + TAG_LENGTH) return false;
  const { group } = schemeOf(kem);
  if (!group) return true;
  // An enc ends with the sender's point. On X25519 that is below 2^255, and on a NIST curve it is on the curve.
  const point = bytes.subarray(kem.encLength - group.pointLength, kem.encLength);
  if (group.name === 'X25519') return (point[31] as number) < 0x80;
  return unlessRefused(() => findKem(group.name).importPublicKey(point)) !== undefined;
}

function describeBareBytes(report: RawKeyReport, bytes: Uint8Array, kem: Kem | undefined): Description {
  const { format, length, publicKems } = report;
  // A public key that passed a check of its content is no message. X25519 and X448 have no such check.
  const isCheckedKey = publicKems.some((each) => each.publicKeyLength !== each.privateKeyLength);
  const sealedKems = isCheckedKey ? [] : (kem ? [kem] : kems).filter((each) => mayBeSealed(bytes, each));
  // Bytes that fit only if zeros were lost are more likely a message, unless the KEM was named.
  const privateKems = report.privateKems.filter(
    (each) => kem || sealedKems.length === 0 || fitsLength(each, 'private', length),
  );
  const sealedWith = listed(sealedKems.map(shortKemName));
  if (publicKems.length + privateKems.length === 0) {
    const expected = kem ? `a key of ${shortKemName(kem)}` : 'a key, ODoH configs or a DNS stamp';
    throw new HintedError(`its ${length} bytes in ${format} are not ${expected}`, {
      hint: sealedWith && `it may be a sealed message (${sealedWith}), which has no label: try 'hpkit open'`,
    });
  }
  const guesses: Row[] = sealedWith
    ? [
        ['may be a sealed message of', sealedWith],
        ['has the key length of', listed([...new Set([...publicKems, ...privateKems])].map(shortKemName))],
      ]
    : [
        ['may be a public key of', listed(publicKems.map(shortKemName))],
        ['may be a private key of', listed(privateKems.map(shortKemName))],
      ];
  const type = 'bare bytes';
  return {
    json: {
      type,
      format,
      length,
      publicKeyOf: publicKems.map(algorithmJson),
      privateKeyOf: privateKems.map(algorithmJson),
      ...(sealedWith && { sealedMessageOf: sealedKems.map(algorithmJson) }),
    },
    text: [
      [
        ['type', `${type}, not shown since they may be a secret`],
        ['format', `${length} bytes in ${format}`],
        ...guesses,
      ],
    ],
  };
}

function describeKey(report: LabelledKeyReport, encrypted: boolean): Description {
  const { format, structure, publicKey, privateKey } = report;
  const type = privateKey ? 'private key' : 'public key';
  const key = describePublicKey(publicKey);
  const form = encrypted
    ? 'PKCS#8, encrypted with a password'
    : format === 'JWK'
      ? structure
      : `${structure} in ${format}`;
  return {
    json: { type, format, structure, ...(encrypted && { encrypted }), kem: algorithmJson(publicKey.kem), ...key.json },
    text: [[['type', type], ['format', form], ['KEM', algorithmText(publicKey.kem)], ...key.rows]],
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
    json: { version, ...algorithms, keyId: toHex(keyId), ...key.json },
    rows: [
      ...parts.map((part): Row => [part.toUpperCase(), algorithmText(suite[part])]),
      ['key id', toHex(keyId)],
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

function describeGatewayKeys(bytes: Uint8Array): Description {
  const configs = parseKeyConfigs(bytes).map(({ keyId, suites, publicKey }) => {
    const key = describePublicKey(publicKey);
    const algorithms = suites.map(({ kdf, aead }) => ({ kdf: algorithmJson(kdf), aead: algorithmJson(aead) }));
    const rows: Row[] = [
      ['key id', String(keyId)],
      ['KEM', algorithmText(publicKey.kem)],
      ...suites.map(({ kdf, aead }): Row => ['KDF and AEAD', `${kdf.name}, ${aead.name}`]),
      ...key.rows,
    ];
    return { json: { keyId, kem: algorithmJson(publicKey.kem), algorithms, ...key.json }, rows };
  });
  const type = 'Oblivious HTTP keys';
  return {
    json: { type, configs: configs.map(({ json }) => json) },
    text: [[['type', type]], ...configs.map(({ rows }) => rows)],
  };
}

function describeStamp(text: string): Description {
  const stamp = parseStamp(text);
  const type = 'DNS stamp';
  const publicKey = stamp.publicKey && toHex(stamp.publicKey);
  const certificateHashes = stamp.certificateHashes.map(toHex);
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

/** Both protocols' configs are recognized by their framing. Damaged ODoH configs show themselves by their version, 1. */
function describeFile(file: Uint8Array, kem: Kem | undefined, encrypted: boolean): Description {
  const text = decodeText(file);
  if (text !== undefined && isStamp(text)) return describeStamp(text.trim());
  const bytes = text === undefined ? file : (decodeHex(text) ?? decodeBase64(text) ?? file);
  const configs = unlessRefused(() => describeConfigs(bytes));
  if (configs) return configs;
  let unusableKeys: Error | undefined;
  try {
    return describeGatewayKeys(bytes);
  } catch (error) {
    if (isMissingBackend(error)) throw error;
    if (hasCode(error, 'NO_USABLE_CONFIG')) unusableKeys = error;
  }
  try {
    const report = inspectKey(file, kem);
    return report.labelled ? describeKey(report, encrypted) : describeBareBytes(report, bytes, kem);
  } catch (error) {
    if (bytes[2] === 0 && bytes[3] === 1) return describeConfigs(bytes);
    throw unusableKeys ?? error;
  }
}

export async function inspect(
  path: string,
  flags: { kem?: string; json?: true; passwordFile?: string },
): Promise<void> {
  const kem = kemIfNamed(flags.kem);
  checkPaths({ 'the input': path, '--password-file': flags.passwordFile }, {});
  const file = isStamp(path) ? undefined : readKeyFile(path, 'a key, ODoH configs or a DNS stamp');
  let description: Description;
  try {
    description = file
      ? await withDecrypted(file, flags.passwordFile, (bytes, encrypted) => describeFile(bytes, kem, encrypted))
      : describeStamp(path);
  } catch (cause) {
    throw new HintedError(`cannot inspect ${file?.name ?? 'the argument'}: ${reasonOf(cause)}`, {
      hint: hintOf(cause),
      cause,
    });
  }
  const rows = description.text.flatMap((paragraph) => [
    [],
    ...paragraph.flatMap(([label, value]) => (value === undefined ? [] : [[label, value]])),
  ]);
  if (flags.json) printJson(description.json);
  else print(...table(rows.slice(1)));
}
