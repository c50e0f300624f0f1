// Creating the encryption context: RFC 9180 §5.1. The one-stage forms and the replies are from draft-ietf-hpke-hpke.

import { concat, EMPTY, type OwnedBytes, uint16, utf8 } from '../base/bytes.js';
import { once } from '../base/once.js';
import type { Steps } from '../base/steps.js';
import type { Cipher } from '../primitives/types.js';
import { type Aead, cipherOf } from './aead.js';
import { Context, exportOnly } from './context.js';
import {
  byLabel,
  functionsOf,
  type Kdf,
  labelOneStage,
  labelTwoStage,
  lengthPrefixed,
  type TwoStageKdf,
} from './kdf.js';
import { type Kem, receive, schemeOf } from './kem.js';
import { privateMaterialOf, publicMaterialOf } from './kem-keys.js';
import type { Inputs, RecipientInputs, SenderInputs } from './options.js';
import type { KemScheme } from './scheme.js';

/** The working parts of a `Suite`. */
export interface Ciphersuite {
  readonly kem: Kem;
  readonly scheme: KemScheme;
  readonly kdf: ReturnType<typeof labelOneStage | typeof labelTwoStage>;
  /** An export-only suite has none. */
  readonly cipher: (() => Cipher) | undefined;
  readonly Nk: number;
  readonly Nn: number;
}

export function ciphersuite(kem: Kem, kdf: Kdf, aead: Aead): Ciphersuite {
  const [scheme, functions, cipher] = [schemeOf(kem), functionsOf(kdf), cipherOf(aead)];
  const suiteId = concat(utf8('HPKE'), uint16(kem.id), uint16(kdf.id), uint16(aead.id));
  const labeled = functions.oneStage ? labelOneStage(functions, suiteId) : labelTwoStage(functions, suiteId);
  return { kem, scheme, kdf: labeled, cipher, Nk: aead.keyLength, Nn: aead.nonceLength };
}

export interface Setup {
  readonly suite: Ciphersuite;
  readonly enc: OwnedBytes;
  readonly context: Context;
}

/** §5.1.1 to §5.1.4: SetupBaseS, SetupPSKS, SetupAuthS and SetupAuthPSKS. A sender's key makes Encap AuthEncap. */
export function* setupS(suite: Ciphersuite, to: unknown, inputs: SenderInputs, ikmE?: Uint8Array): Steps<Setup> {
  const pkR = publicMaterialOf(to, suite.kem, 'the recipient key');
  const { sharedSecret, enc } = yield* suite.scheme.encap(pkR, inputs.senderKey?.sk, ikmE);
  return { suite, enc, context: keySchedule(suite, sharedSecret, inputs) };
}

/** §5.1.1 to §5.1.4: SetupBaseR, SetupPSKR, SetupAuthR and SetupAuthPSKR. A sender's key makes Decap AuthDecap. */
export function* setupR(suite: Ciphersuite, given: unknown, key: unknown, inputs: RecipientInputs): Steps<Setup> {
  const skR = privateMaterialOf(key, suite.kem, 'the recipient key');
  const { sharedSecret, enc } = yield* receive(suite.scheme, given, skR, inputs.senderKey);
  return { suite, enc, context: keySchedule(suite, sharedSecret, inputs) };
}

/** §5.1, KeySchedule. Its first step, VerifyPSKInputs, is done in options.ts, before the KEM runs. */
export function keySchedule(suite: Ciphersuite, sharedSecret: Uint8Array, inputs: Inputs<unknown>): Context {
  const { kdf, cipher, Nk, Nn } = suite;
  const { mode, info, psk, pskId } = inputs;

  if (kdf.oneStage) {
    // draft-ietf-hpke-hpke §5.1: one call gives the key, the base nonce and the exporter secret, in that order.
    const secrets = [...lengthPrefixed(psk), ...lengthPrefixed(sharedSecret)];
    const context = [Uint8Array.of(mode), ...lengthPrefixed(pskId), ...lengthPrefixed(info)];
    const secret = kdf.labeledDerive(secrets, 'secret', context, Nk + Nn + kdf.Nh);
    const [key, baseNonce] = [secret.subarray(0, Nk), secret.subarray(Nk, Nk + Nn)];
    return new Context(cipher?.().withKey(key), baseNonce, 0, (exporterContext, L) =>
      kdf.labeledDerive([secret.subarray(Nk + Nn)], 'sec', [exporterContext], L),
    );
  }

  // The public inputs become the key schedule's context.
  const pskIdHash = kdf.labeledExtract(EMPTY, 'psk_id_hash', [pskId]);
  const infoHash = kdf.labeledExtract(EMPTY, 'info_hash', [info]);
  const keyScheduleContext = [Uint8Array.of(mode), pskIdHash, infoHash];

  // The secret inputs become one secret, from which the rest is expanded. Most contexts never export.
  const secret = kdf.labeledExtract(sharedSecret, 'secret', [psk]);
  const key = kdf.labeledExpand(secret, 'key', keyScheduleContext, Nk);
  const baseNonce = kdf.labeledExpand(secret, 'base_nonce', keyScheduleContext, Nn);
  const exporterSecret = once(() => kdf.labeledExpand(secret, 'exp', keyScheduleContext, kdf.Nh));

  return new Context(cipher?.().withKey(key), baseNonce, 0, (exporterContext, L) =>
    kdf.labeledExpand(exporterSecret(), 'sec', [exporterContext], L),
  );
}

const labelBytes = /* @__PURE__ */ byLabel(utf8);

/** The context for replies: "Bidirectional Encryption" in draft-ietf-hpke-hpke, which replaces RFC 9180 §9.8. */
export function replyContext({ suite, enc, context }: Setup, responseNonce: Uint8Array): Context {
  const { kdf, cipher, Nk, Nn } = suite;
  if (!cipher) throw exportOnly();
  const secret = context.export(labelBytes('hpkit response'), kdf.Nh);
  if (kdf.oneStage) {
    const derived = kdf.labeledDerive([secret], 'response', [enc, responseNonce], Nk + Nn);
    return new Context(cipher().withKey(derived.subarray(0, Nk)), derived.subarray(Nk), 0);
  }
  const { key, baseNonce } = responseKey(kdf, concat(enc, responseNonce), secret, '', Nk, Nn);
  return new Context(cipher().withKey(key), baseNonce, 0);
}

/** A response's key and nonce, from an exported secret. RFC 9458 §4.4 and RFC 9230 §6.2 derive theirs in the same way. */
export function responseKey(
  kdf: TwoStageKdf,
  salt: Uint8Array,
  secret: Uint8Array,
  labelPrefix: string,
  Nk: number,
  Nn: number,
): { key: Uint8Array; baseNonce: Uint8Array } {
  const prk = kdf.extract(salt, [secret]);
  return {
    key: kdf.expand(prk, [labelBytes(`${labelPrefix}key`)], Nk),
    baseNonce: kdf.expand(prk, [labelBytes(`${labelPrefix}nonce`)], Nn),
  };
}
