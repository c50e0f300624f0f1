// A target's public keys and their encoding: RFC 9230 §5.

import { readBytes, wrongType } from '../base/arguments.js';
import { type Bytes, concat, copy, EMPTY, equalBytes, type OwnedBytes, uint16, utf8 } from '../base/bytes.js';
import { invalidArgument, isRefusal, unsupported } from '../base/errors.js';
import { kindOfText } from '../base/text.js';
import { readUint16 } from '../dns/message.js';
import { AES_128_GCM } from '../hpke/aead.js';
import { DHKEM_X25519 } from '../hpke/dhkem.js';
import { functionsOf, HKDF_SHA256, type TwoStageKdf } from '../hpke/kdf.js';
import { type PublicKey, publicMaterialOf } from '../hpke/kem-keys.js';
import { formatId, suiteFromIds } from '../hpke/registry.js';
import { readSuite, Suite } from '../hpke/suite.js';
import { OdohError } from './errors.js';

const VERSION = 0x0001;

/** Where targets publish their configs. A convention: the RFC leaves discovery open. */
export const CONFIGS_PATH = '/.well-known/odohconfigs';

export const MAX_CONFIGS_LENGTH = 2 + 0xffff;

/** X25519, HKDF-SHA256 and AES-128-GCM: the suite that every implementation has (RFC 9230 §9). */
export const defaultOdohSuite: Suite = /* @__PURE__ */ new Suite(DHKEM_X25519, HKDF_SHA256, AES_128_GCM);

/** `opaque x<0..2^16-1>` of RFC 8446 §3.4. */
export const vector = (bytes: Uint8Array): OwnedBytes => concat(uint16(bytes.length), bytes);

/** A view of the vector's content, or `undefined` if it runs past the end. */
export function readVector(bytes: Uint8Array, offset: number): Uint8Array | undefined {
  const end = offset + 2 + readUint16(bytes, offset);
  return end <= bytes.length ? bytes.subarray(offset + 2, end) : undefined;
}

/** Refuses a suite that RFC 9230 has no meaning for, and gives the Extract and Expand that it needs. */
export function checkOdohSuite(suite: Suite): TwoStageKdf {
  const kdf = functionsOf(readSuite(suite).kdf);
  if (kdf.oneStage) throw unsupported(`Oblivious DoH needs an HKDF, got ${suite.kdf.name}`);
  if (suite.aead.keyLength === 0) throw unsupported(`Oblivious DoH needs a cipher, got ${suite.aead.name}`);
  return kdf;
}

/** A target's public key with the suite to use it in. Immutable. */
export class OdohConfig {
  /** The algorithms of queries to this key, and of their responses. */
  readonly suite: Suite;
  /** The key that queries are sealed to. */
  readonly publicKey: PublicKey;
  readonly #kdf: TwoStageKdf;
  readonly #contents: Uint8Array;
  readonly #keyId: Uint8Array;

  /** Any KEM will do. A one-stage KDF or an export-only suite is `UNSUPPORTED`. */
  constructor(suite: Suite, publicKey: PublicKey) {
    const kdf = checkOdohSuite(suite);
    const key = publicMaterialOf(publicKey, suite.kem, 'publicKey').bytes;
    this.suite = suite;
    this.publicKey = publicKey;
    this.#kdf = kdf;
    this.#contents = concat(uint16(suite.kem.id), uint16(suite.kdf.id), uint16(suite.aead.id), vector(key));
    // §6.1
    this.#keyId = kdf.expand(kdf.extract(EMPTY, [this.#contents]), [utf8('odoh key id')], kdf.Nh);
    Object.freeze(this);
  }

  /** The hash by which a query names this config. */
  get keyId(): OwnedBytes {
    return copy(this.#keyId);
  }

  /** @internal */
  get kdf(): TwoStageKdf {
    return this.#kdf;
  }

  /** @internal */
  hasKeyId(keyId: Uint8Array): boolean {
    return equalBytes(keyId, this.#keyId);
  }

  /** @internal */
  encode(): OwnedBytes {
    return concat(uint16(VERSION), vector(this.#contents));
  }
}

export function readConfig(config: unknown, name = 'config'): OdohConfig {
  if (!(config instanceof OdohConfig)) throw wrongType(name, 'an OdohConfig', config);
  return config;
}

export function readConfigList(configs: unknown): OdohConfig[] {
  if (!Array.isArray(configs)) throw wrongType('configs', 'an array', configs);
  if (configs.length === 0) throw invalidArgument('configs must not be empty');
  return Array.from(configs, (config) => readConfig(config, 'each of configs'));
}

/** The `ObliviousDoHConfigs` structure that a target publishes, the most preferred config first. */
export function encodeConfigs(configs: readonly OdohConfig[]): OwnedBytes {
  const encoded = readConfigList(configs).map((config) => config.encode());
  const length = encoded.reduce((sum, bytes) => sum + bytes.length, 0);
  if (length > 0xffff) throw invalidArgument(`configs must fit in 65535 bytes, got ${length}`);
  return concat(uint16(length), ...encoded);
}

/** One member of a list of configs: either `config` or `skipped` is present. */
export interface ConfigEntry {
  readonly version: number;
  readonly ids?: { readonly kem: number; readonly kdf: number; readonly aead: number };
  readonly config?: OdohConfig;
  /** Why a client cannot use it. */
  readonly skipped?: string;
}

const invalidConfigs = (reason: string): OdohError => new OdohError('INVALID_CONFIGS', `not ODoH configs: ${reason}`);

function readEntry(version: number, contents: Uint8Array): ConfigEntry {
  if (version !== VERSION) return { version, skipped: `unknown version ${formatId(version)}` };
  const key = readVector(contents, 6);
  if (!key?.length || 8 + key.length !== contents.length) throw invalidConfigs('a key does not fill its config');
  const ids = { kem: readUint16(contents, 0), kdf: readUint16(contents, 2), aead: readUint16(contents, 4) };
  try {
    const suite = suiteFromIds(ids);
    return { version, ids, config: new OdohConfig(suite, suite.kem.importPublicKey(key)) };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    // The list of known algorithms that follows a semicolon is for those who can choose.
    return { version, ids, skipped: error.message.replace(/;.*/, '') };
  }
}

export function readConfigEntries(bytes: Uint8Array): ConfigEntry[] {
  const kind = kindOfText(bytes);
  if (kind) throw invalidConfigs(`this is ${kind}`);
  const list = readVector(bytes, 0);
  if (bytes.length <= 2) throw invalidConfigs('there are none');
  if (list?.length !== bytes.length - 2) {
    throw invalidConfigs(`the length field says ${readUint16(bytes, 0)} bytes, and ${bytes.length - 2} follow`);
  }
  const entries: ConfigEntry[] = [];
  for (let offset = 0; offset < list.length; ) {
    const contents = readVector(list, offset + 2);
    if (!contents) throw invalidConfigs('the last one is cut short');
    entries.push(readEntry(readUint16(list, offset), contents));
    offset += 4 + contents.length;
  }
  return entries;
}

/**
 * Reads an `ObliviousDoHConfigs` structure, in the target's order of preference. A config with an unknown version or
 * suite, or with a bad key, is skipped; if none is left, that is `NO_USABLE_CONFIG`. Bad framing is `INVALID_CONFIGS`.
 */
export function parseConfigs(bytes: Bytes): OdohConfig[] {
  const entries = readConfigEntries(readBytes(bytes, 'configs'));
  const configs = entries.flatMap(({ config }) => config ?? []);
  if (configs.length > 0) return configs;
  const reasons = [...new Set(entries.map(({ skipped }) => skipped))].slice(0, 3);
  throw new OdohError('NO_USABLE_CONFIG', `no config can be used: ${reasons.join('; ')}`);
}
