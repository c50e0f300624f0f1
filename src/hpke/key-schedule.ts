// From the KEM's shared secret to a context's keys: RFC 9180 §5.1 and §5.3, and their one-stage forms in
// draft-ietf-hpke-hpke. Reply keys follow that draft's "Bidirectional Encryption".

import { concat, EMPTY, utf8 } from '../base/bytes.js';
import { once } from '../base/once.js';
import type { OneStageKdf, TwoStageKdf } from './kdf.js';
import { labeledDerive, labeledExpand, labeledExtract, lengthPrefixed } from './labeled.js';

export interface ScheduleInputs {
  /** Bit 0 is set with a PSK and bit 1 with a sender's key (RFC 9180, Table 1). */
  mode: number;
  info: Uint8Array;
  psk: Uint8Array;
  pskId: Uint8Array;
}

export interface TrafficKey {
  readonly key: Uint8Array;
  readonly baseNonce: Uint8Array;
}

/** Each is derived when it is asked for: a single-shot call needs just one of them. */
export interface Secrets {
  trafficKey(): TrafficKey;
  export(exporterContext: Uint8Array, L: number): Uint8Array;
  replyKey(enc: Uint8Array, responseNonce: Uint8Array): TrafficKey;
}

export type KeySchedule = (sharedSecret: Uint8Array, inputs: ScheduleInputs) => Secrets;

const REPLY_CONTEXT = /* @__PURE__ */ utf8('hpkit response');

export function twoStageSchedule(kdf: TwoStageKdf, suiteId: Uint8Array, Nk: number, Nn: number): KeySchedule {
  const extractSecret = labeledExtract(kdf, suiteId, 'secret');
  const expandKey = labeledExpand(kdf, suiteId, 'key');
  const expandBaseNonce = labeledExpand(kdf, suiteId, 'base_nonce');
  const expandExporterSecret = labeledExpand(kdf, suiteId, 'exp');
  const expandExport = labeledExpand(kdf, suiteId, 'sec');

  /** The hash of an absent input depends on the suite alone. */
  const hasher = (label: string): ((input: Uint8Array) => Uint8Array) => {
    const extract = labeledExtract(kdf, suiteId, label);
    const ofEmpty = extract(EMPTY, []);
    return (input) => (input.length > 0 ? extract(EMPTY, [input]) : ofEmpty);
  };
  const hashPskId = hasher('psk_id_hash');
  const hashInfo = hasher('info_hash');

  return (sharedSecret, { mode, info, psk, pskId }) => {
    const context = [Uint8Array.of(mode), hashPskId(pskId), hashInfo(info)];
    const secret = extractSecret(sharedSecret, [psk]);
    const exporterSecret = once(() => expandExporterSecret(secret, context, kdf.Nh));
    const exportSecret: Secrets['export'] = (exporterContext, L) =>
      expandExport(exporterSecret(), [exporterContext], L);
    return {
      trafficKey: () => ({ key: expandKey(secret, context, Nk), baseNonce: expandBaseNonce(secret, context, Nn) }),
      export: exportSecret,
      replyKey: (enc, responseNonce) =>
        responseKey(kdf, concat(enc, responseNonce), exportSecret(REPLY_CONTEXT, kdf.Nh), '', Nk, Nn),
    };
  };
}

/** A key for the way back, from an exported secret and a salt. RFC 9230 §6.2 is the same with its own label prefix. */
export function responseKey(
  kdf: TwoStageKdf,
  salt: Uint8Array,
  secret: Uint8Array,
  labelPrefix: string,
  Nk: number,
  Nn: number,
): TrafficKey {
  const prk = kdf.extract(salt, [secret]);
  return {
    key: kdf.expand(prk, [utf8(`${labelPrefix}key`)], Nk),
    baseNonce: kdf.expand(prk, [utf8(`${labelPrefix}nonce`)], Nn),
  };
}

export function oneStageSchedule(kdf: OneStageKdf, suiteId: Uint8Array, Nk: number, Nn: number): KeySchedule {
  const deriveSecret = labeledDerive(kdf, suiteId, 'secret');
  const deriveExport = labeledDerive(kdf, suiteId, 'sec');
  const deriveResponse = labeledDerive(kdf, suiteId, 'response');
  const split = (secret: Uint8Array): TrafficKey => ({
    key: secret.subarray(0, Nk),
    baseNonce: secret.subarray(Nk, Nk + Nn),
  });

  return (sharedSecret, { mode, info, psk, pskId }) => {
    const secrets = [...lengthPrefixed(psk), ...lengthPrefixed(sharedSecret)];
    const context = [Uint8Array.of(mode), ...lengthPrefixed(pskId), ...lengthPrefixed(info)];
    const secret = deriveSecret(secrets, context, Nk + Nn + kdf.Nh);
    const exportSecret: Secrets['export'] = (exporterContext, L) =>
      deriveExport([secret.subarray(Nk + Nn)], [exporterContext], L);
    return {
      trafficKey: () => split(secret),
      export: exportSecret,
      replyKey: (enc, responseNonce) =>
        split(deriveResponse([exportSecret(REPLY_CONTEXT, kdf.Nh)], [enc, responseNonce], Nk + Nn)),
    };
  };
}
