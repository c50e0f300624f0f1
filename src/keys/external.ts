// Private keys that stay in a device. The provider stands in for one primitive, and is trusted with nothing else:
// what it is given has been checked, and so is what it returns.

import { describe, isBytes, readBytes, readFields, wrongType } from '../base/arguments.js';
import { type Bytes, copy, isAllZero, type OwnedBytes } from '../base/bytes.js';
import { HpkeError, invalidArgument, openFailed, unlessRefused, unsupported } from '../base/errors.js';
import { once } from '../base/once.js';
import { isPromise, type Operation, perform, runEagerly, runNow, type Steps } from '../base/steps.js';
import { agree, type Group, loadScalar, randomScalar, receivePoint } from '../ecdh/group.js';
import { schemeOf } from '../hpke/kem.js';
import { isPrivateKey, isPublicKey, PrivateKey, type PublicKey, publicMaterialOf } from '../hpke/kem-keys.js';
import { MLKEM_SECRET_LENGTH } from '../hpke/mlkem.js';
import type { KemScheme } from '../hpke/scheme.js';
import type { DhSecret } from '../primitives/types.js';

/** What a device does with its private key. One that returns a promise works in the asynchronous calls only. */
export interface ExternalOperations {
  /**
   * For a DHKEM, and a hybrid's curve half: the raw Diffie-Hellman result, with no KDF.
   * `peer` is an uncompressed point, or a u coordinate on X25519 and X448.
   */
  diffieHellman?(peer: OwnedBytes): Bytes | PromiseLike<Bytes>;
  /** For ML-KEM, and a hybrid's ML-KEM half: the 32 bytes of ML-KEM.Decaps. */
  mlkemDecapsulate?(ciphertext: OwnedBytes): Bytes | PromiseLike<Bytes>;
  /** For a device that has the whole KEM: its shared secret. The Auth modes need `diffieHellman` too. */
  decapsulate?(enc: OwnedBytes): Bytes | PromiseLike<Bytes>;
}

type OperationName = keyof ExternalOperations;
type Provider = (input: Uint8Array) => Operation<Uint8Array>;

const OPERATIONS = ['diffieHellman', 'mlkemDecapsulate', 'decapsulate'] as const;

function guard(name: OperationName, length: number, call: (input: OwnedBytes) => unknown): Provider {
  const failure = (what: string, options?: { cause: unknown }): HpkeError =>
    new HpkeError('EXTERNAL_KEY_FAILED', `the external key's ${name} ${what}`, options);
  // The provider's words stay in the cause: they may hold a PIN or a secret.
  const failed = (cause: unknown): never => {
    throw failure('failed', { cause });
  };

  function check(result: unknown): Uint8Array {
    if (!isBytes(result)) throw failure(`must return bytes, got ${describe(result)}`);
    // A copy, since a provider may use its buffer again. A detached one has no bytes.
    const bytes = unlessRefused(() => copy(readBytes(result, name)));
    if (bytes?.length !== length) throw failure(`must return ${length} bytes, got ${bytes?.length ?? 0}`);
    // The input has been checked, so zeros are an output that was never written. Anyone could guess that key.
    if (isAllZero(bytes)) throw failure('returned only zeros');
    return bytes;
  }

  function start(input: Uint8Array): Uint8Array | Promise<Uint8Array> {
    let result: unknown;
    try {
      result = call(copy(input));
      if (isPromise(result)) return Promise.resolve(result).then(check, failed);
    } catch (cause) {
      failed(cause);
    }
    return check(result);
  }

  return (input) => ({
    later: () => start(input),
    now() {
      const result = start(input);
      if (!isPromise(result)) return result;
      // Nothing awaits this promise, and an unhandled rejection ends a Node process.
      result.catch(() => {});
      throw unsupported(
        `the external key's ${name} returned a promise: use the asynchronous call, such as openAsync or sealAsync`,
      );
    },
  });
}

/** Returns a check that a point is on the curve and not of low order (RFC 9180 §7.1.4), which uses no real key. */
function pointCheck(group: Group): (bytes: Uint8Array) => Steps<boolean> {
  // A clamped scalar clears the cofactor, so any one of them sends exactly the low-order points to zero.
  const throwAway = once(() => loadScalar(group, randomScalar(group)));
  return function* (bytes) {
    const point = receivePoint(group, bytes);
    if (!point) return false;
    return Boolean(group.order ? group.primitive().decodePoint?.(bytes) : yield* agree(throwAway(), point));
  };
}

function curveSecret(group: Group, publicBytes: Uint8Array, diffieHellman: Provider | undefined): DhSecret {
  const isValid = pointCheck(group);
  function* agreeWith(peer: Uint8Array): Steps<Uint8Array | undefined> {
    if (!diffieHellman) throw unsupported("the Auth modes need the external key's diffieHellman");
    return (yield* isValid(peer)) ? yield* perform(diffieHellman(peer)) : undefined;
  }
  return {
    publicBytes,
    agree: ({ bytes }) => ({ now: () => runNow(agreeWith(bytes)), later: () => runEagerly(agreeWith(bytes)) }),
  };
}

function wholeDecap({ group }: KemScheme, decapsulate: Provider): (enc: Uint8Array) => Steps<Uint8Array> {
  const isValid = group && pointCheck(group);
  return function* (enc) {
    if (group && isValid && !(yield* isValid(enc.subarray(-group.pointLength)))) throw openFailed();
    return yield* perform(decapsulate(enc));
  };
}

function readProviders(scheme: KemScheme, operations: unknown): { [Name in OperationName]?: Provider } {
  const given = readFields(operations, 'operations', OPERATIONS);
  const lengths = {
    diffieHellman: scheme.group?.scalarLength,
    mlkemDecapsulate: scheme.mlkem && MLKEM_SECRET_LENGTH,
    decapsulate: scheme.Nsecret,
  };
  const providers: { [Name in OperationName]?: Provider } = {};
  for (const name of OPERATIONS) {
    const [operation, length] = [given[name], lengths[name]];
    if (operation === undefined) continue;
    if (typeof operation !== 'function') throw wrongType(name, 'a function', operation);
    if (!length) throw invalidArgument(`a key of ${scheme.name} has no use for ${name}`);
    providers[name] = guard(name, length, operation.bind(operations));
  }

  const halves = OPERATIONS.filter((name) => name !== 'decapsulate' && lengths[name]);
  if (providers.decapsulate || halves.every((name) => providers[name])) return providers;
  throw invalidArgument(`a key of ${scheme.name} needs ${halves.join(' and ')}, or else decapsulate`);
}

/**
 * A private key whose secret stays in an HSM, a KMS or a secure enclave. It opens, and in a DHKEM it is an Auth sender.
 * An `enc` of the wrong length, off the curve or of low order is `OPEN_FAILED` before any operation is called.
 * An operation that throws, rejects or returns something unusable gives `EXTERNAL_KEY_FAILED`.
 */
export function externalKey(publicKey: PublicKey, operations: ExternalOperations): PrivateKey {
  if (!isPublicKey(publicKey) && !isPrivateKey(publicKey))
    throw wrongType('publicKey', 'a public key made by hpkit', publicKey);
  const pk = publicMaterialOf(publicKey, publicKey.kem, 'publicKey');
  const scheme = schemeOf(publicKey.kem);
  const { diffieHellman, mlkemDecapsulate, decapsulate } = readProviders(scheme, operations);
  const { group } = scheme;
  return new PrivateKey(publicKey.kem, {
    pk,
    sk: {
      curve: group && curveSecret(group, pk.bytes.subarray(-group.pointLength), diffieHellman),
      mlkem: mlkemDecapsulate && { decapsulate: mlkemDecapsulate },
    },
    decap: decapsulate && wholeDecap(scheme, decapsulate),
  });
}
