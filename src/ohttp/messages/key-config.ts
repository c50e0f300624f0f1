// A gateway's public keys and their encoding: RFC 9458 §3.

import { readBytes, readInteger, wrongType } from '../../base/arguments.js';
import { type Bytes, concat, type OwnedBytes, uint16 } from '../../base/bytes.js';
import { invalidArgument, unlessRefused, unsupported } from '../../base/errors.js';
import { kindOfText } from '../../base/text.js';
import { type PublicKey, publicMaterialOf } from '../../hpke/kem-keys.js';
import { aeads, formatId, kdfs, kems } from '../../hpke/registry.js';
import { readSuite, Suite } from '../../hpke/suite.js';
import { OhttpError } from '../errors.js';

export const KEYS_MEDIA_TYPE = 'application/ohttp-keys';

/** Where a gateway takes requests and publishes its keys (RFC 9540 §5). */
export const GATEWAY_PATH = '/.well-known/ohttp-gateway';

/** Room for about 40 of the largest post-quantum keys. */
export const MAX_KEYS_LENGTH = 65_536;

/** The key of a response comes from Extract and Expand (§4.4), which a one-stage KDF does not have. */
function readOhttpSuite(value: unknown): Suite {
  const suite = readSuite(value);
  if (suite.kdf.oneStage) throw unsupported(`Oblivious HTTP needs an HKDF, got ${suite.kdf.name}`);
  if (suite.aead.keyLength === 0) throw unsupported(`Oblivious HTTP needs a cipher, got ${suite.aead.name}`);
  return suite;
}

/** A gateway's public key, with its id and the suites to use it in. Immutable. */
export class KeyConfig {
  /** The number from 0 to 255 by which a request names this key. */
  readonly keyId: number;
  /** All have the key's KEM. A client uses the first. */
  readonly suites: readonly Suite[];
  /** The key that requests are sealed to. */
  readonly publicKey: PublicKey;

  /** Any KEM will do. A one-stage KDF or an export-only suite is `UNSUPPORTED`. */
  constructor(keyId: number, suites: Suite | readonly Suite[], publicKey: PublicKey) {
    this.keyId = readInteger(keyId, 'keyId', 0, 255);
    this.suites = Object.freeze([...new Set(Array.isArray(suites) ? suites : [suites])].map(readOhttpSuite));
    if (this.suites.length === 0) throw invalidArgument('suites must not be empty');
    for (const { kem } of this.suites) publicMaterialOf(publicKey, kem, 'publicKey');
    this.publicKey = publicKey;
    Object.freeze(this);
  }

  /** The one configuration (§3.1), without the length that it has in a list. */
  toBytes(): OwnedBytes {
    const { keyId, publicKey, suites } = this;
    const algorithms = concat(...suites.flatMap(({ kdf, aead }) => [uint16(kdf.id), uint16(aead.id)]));
    return concat(
      Uint8Array.of(keyId),
      uint16(publicKey.kem.id),
      publicKey.toBytes(),
      uint16(algorithms.length),
      algorithms,
    );
  }
}

export function readKeyConfig(config: unknown, name = 'config'): KeyConfig {
  if (!(config instanceof KeyConfig)) throw wrongType(name, 'a KeyConfig', config);
  return config;
}

export function readKeyConfigs(configs: unknown, name: string): KeyConfig[] {
  if (!Array.isArray(configs)) throw wrongType(name, 'an array of KeyConfig', configs);
  if (configs.length === 0) throw invalidArgument(`${name} must not be empty`);
  return Array.from(configs, (config) => readKeyConfig(config, `each of ${name}`));
}

/** The `application/ohttp-keys` that a gateway publishes (§3.2), the most preferred key first. */
export function encodeKeyConfigs(configs: readonly KeyConfig[]): OwnedBytes {
  const encoded = readKeyConfigs(configs, 'configs').map((config) => config.toBytes());
  const list = concat(...encoded.flatMap((bytes) => [uint16(bytes.length), bytes]));
  if (list.length > MAX_KEYS_LENGTH)
    throw invalidArgument(`configs must fit in ${MAX_KEYS_LENGTH} bytes, got ${list.length}`);
  return list;
}

const invalidConfigs = (reason: string): OhttpError =>
  new OhttpError('INVALID_CONFIGS', `not Oblivious HTTP keys: ${reason}`);

/** A byte past the end counts as zero. */
export const uint16At = (bytes: Uint8Array, offset: number): number =>
  ((bytes[offset] ?? 0) << 8) | (bytes[offset + 1] ?? 0);

const byId = <T extends { id: number }>(algorithms: readonly T[], id: number): T | undefined =>
  algorithms.find((algorithm) => algorithm.id === id);

/** The key comes after its own id and that of its KEM (§3.1). */
const KEY_OFFSET = 3;

/** The key and the symmetric algorithms, if the KEM is known and they fill the configuration exactly. */
function partsOf(config: Uint8Array) {
  const kem = byId(kems, uint16At(config, 1));
  if (!kem) return undefined;
  const keyEnd = KEY_OFFSET + kem.publicKeyLength;
  const algorithms = config.subarray(keyEnd + 2);
  const isFilled =
    algorithms.length > 0 && algorithms.length % 4 === 0 && algorithms.length === uint16At(config, keyEnd);
  return isFilled ? { kem, key: config.subarray(KEY_OFFSET, keyEnd), algorithms } : undefined;
}

/** For a configuration that is well formed but cannot be used, it gives the reason to skip it. */
function parseOne(config: Uint8Array): KeyConfig | string {
  const kemId = uint16At(config, 1);
  if (!byId(kems, kemId)) return `unknown KEM ${formatId(kemId)}`;
  const parts = partsOf(config);
  if (!parts) throw invalidConfigs('a configuration has the wrong length');
  const { kem, key, algorithms } = parts;
  const publicKey = unlessRefused(() => kem.importPublicKey(key));
  if (!publicKey) throw invalidConfigs(`a public key of ${kem.name} is invalid`);

  const suites: Suite[] = [];
  for (let offset = 0; offset < algorithms.length; offset += 4) {
    const kdf = byId(kdfs, uint16At(algorithms, offset));
    const aead = byId(aeads, uint16At(algorithms, offset + 2));
    if (!kdf || kdf.oneStage || !aead?.keyLength) continue;
    if (!suites.some((suite) => suite.kdf === kdf && suite.aead === aead)) suites.push(new Suite(kem, kdf, aead));
  }
  return suites.length > 0
    ? new KeyConfig(config[0] as number, suites, publicKey)
    : 'no known pair of an HKDF and an AEAD';
}

/** The configurations of §3.2, each after its length; or `undefined` if the lengths do not fit. */
function splitList(list: Uint8Array): Uint8Array[] | undefined {
  const configs: Uint8Array[] = [];
  for (let offset = 0; offset < list.length; ) {
    const start = offset + 2;
    offset = start + uint16At(list, offset);
    if (offset > list.length || offset < start + KEY_OFFSET) return undefined;
    configs.push(list.subarray(start, offset));
  }
  return configs;
}

/** Where the key's length is unknown, a configuration shows itself by its last field, whose KDF ids are below 256. */
function endsInAlgorithms(bytes: Uint8Array): boolean {
  for (let length = 4; length < 256 && KEY_OFFSET + 2 + length < bytes.length; length += 4) {
    const start = bytes.length - length;
    if (uint16At(bytes, start - 2) === length && bytes[start] === 0) return true;
  }
  return false;
}

/** Configurations with no lengths before them. Nothing tells where one of an unknown KEM ends, so it takes the rest. */
function splitJoined(bytes: Uint8Array): Uint8Array[] | undefined {
  const configs: Uint8Array[] = [];
  for (let rest = bytes; rest.length > 0; ) {
    const kem = byId(kems, uint16At(rest, 1));
    if (!kem) return endsInAlgorithms(rest) ? [...configs, rest] : undefined;
    const keyEnd = KEY_OFFSET + kem.publicKeyLength;
    const config = rest.subarray(0, keyEnd + 2 + uint16At(rest, keyEnd));
    if (!partsOf(config)) return undefined;
    configs.push(config);
    rest = rest.subarray(config.length);
  }
  return configs;
}

/** The place of the first known KEM's id tells the two forms apart. Without one, a list is known by its lengths. */
function split(bytes: Uint8Array): Uint8Array[] | undefined {
  const hasKemAt = (offset: number): boolean => byId(kems, uint16At(bytes, offset)) !== undefined;
  if (hasKemAt(1)) return splitJoined(bytes) ?? splitList(bytes);
  return splitList(bytes) ?? (hasKemAt(3) ? undefined : splitJoined(bytes));
}

/**
 * Reads `application/ohttp-keys`, or the configurations with no lengths that some gateways serve. A configuration with
 * unknown algorithms is skipped; if none is left, that is `NO_USABLE_CONFIG`. Any encoding error discards the whole
 * list, as `INVALID_CONFIGS`, because clients that recover different parts of it could be told apart (RFC 9458 §3.2).
 */
export function parseKeyConfigs(keys: Bytes): KeyConfig[] {
  const bytes = readBytes(keys, 'keys');
  if (bytes.length === 0) throw invalidConfigs('there are none');
  const kind = kindOfText(bytes);
  if (kind) throw invalidConfigs(`this is ${kind}`);
  if (bytes.length > MAX_KEYS_LENGTH) throw invalidConfigs(`they have more than ${MAX_KEYS_LENGTH} bytes`);
  const entries = split(bytes)?.map(parseOne);
  if (!entries) throw invalidConfigs('a configuration is cut short, or has the wrong length');
  const configs = entries.filter((entry) => typeof entry !== 'string');
  if (configs.length > 0) return configs;
  throw new OhttpError('NO_USABLE_CONFIG', `no key can be used: ${[...new Set(entries)].slice(0, 3).join('; ')}`);
}
