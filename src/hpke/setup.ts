// SetupS and SetupR for all four modes (RFC 9180 §5.1.1 to §5.1.4): the KEM, then the key schedule.

import { readBytes } from '../base/arguments.js';
import { once } from '../base/once.js';
import { holdAcross, runEagerly, runNow, type Steps } from '../base/steps.js';
import { type Aead, type StartTraffic, trafficStarterOf } from './aead.js';
import type { Exchange } from './context.js';
import { functionsOf, type Kdf, type OneStageKdf, type TwoStageKdf } from './kdf.js';
import { decap, type Kem, receiveEnc, schemeOf } from './kem.js';
import { privateMaterialOf, publicMaterialOf } from './kem-keys.js';
import { type KeySchedule, oneStageSchedule, type ScheduleInputs, twoStageSchedule } from './key-schedule.js';
import { hpkeSuiteId } from './labeled.js';
import { type MESSAGE_OPTIONS, readSetupOptions, type SetupOptions } from './options.js';
import type { Encapsulation, KemScheme } from './scheme.js';

type OptionNames = readonly (typeof MESSAGE_OPTIONS)[number][];

/** A setup whose arguments have passed their checks, and whose KEM has yet to run. */
export interface Plan {
  readonly options: SetupOptions<unknown>;
  readonly kemSteps: Steps<Encapsulation>;
}

/** What depends on the suite alone. */
export class Setup {
  readonly kdf: TwoStageKdf | OneStageKdf;
  readonly startTraffic: StartTraffic | undefined;
  readonly #kem: Kem;
  readonly #scheme: KemScheme;
  readonly #keySchedule: () => KeySchedule;

  constructor(kem: Kem, kdf: Kdf, aead: Aead) {
    this.#kem = kem;
    this.#scheme = schemeOf(kem);
    this.kdf = functionsOf(kdf);
    this.startTraffic = trafficStarterOf(aead);
    this.#keySchedule = once(() => {
      const parameters = [hpkeSuiteId(kem.id, kdf.id, aead.id), aead.keyLength, aead.nonceLength] as const;
      return this.kdf.oneStage ? oneStageSchedule(this.kdf, ...parameters) : twoStageSchedule(this.kdf, ...parameters);
    });
  }

  sender(to: unknown, given: unknown, known: OptionNames, ikmE?: Uint8Array): Plan {
    const pkR = publicMaterialOf(to, this.#kem, 'the recipient key');
    const options = readSetupOptions(given, known, this.#kem, this.kdf.maxInputLength, privateMaterialOf);
    return { options, kemSteps: this.#scheme.encap(pkR, options.senderKey?.sk, ikmE) };
  }

  /** Call it after every other check of an argument: a programmer's slip is reported before a bad message. */
  recipient(key: unknown, encInput: unknown, given: unknown, known: OptionNames): Plan {
    const scheme = this.#scheme;
    const skR = privateMaterialOf(key, this.#kem, 'the recipient key');
    const options = readSetupOptions(given, known, this.#kem, this.kdf.maxInputLength, publicMaterialOf);
    const enc = receiveEnc(scheme, readBytes(encInput, 'enc'));
    return { options, kemSteps: withEnc(enc, decap(scheme, enc, skR, options.senderKey)) };
  }

  now({ options, kemSteps }: Plan): Exchange {
    return this.#schedule(runNow(kemSteps), options);
  }

  /** Returns a promise only if the KEM waits. */
  eagerly({ options, kemSteps }: Plan): Exchange | Promise<Exchange> {
    const result = runEagerly(kemSteps);
    const hold = (bytes: Uint8Array): Uint8Array => holdAcross(result, bytes);
    const inputs = { mode: options.mode, info: hold(options.info), psk: hold(options.psk), pskId: hold(options.pskId) };
    const schedule = (encapsulation: Encapsulation): Exchange => this.#schedule(encapsulation, inputs);
    return result instanceof Promise ? result.then(schedule) : schedule(result);
  }

  #schedule({ enc, sharedSecret }: Encapsulation, inputs: ScheduleInputs): Exchange {
    return { kdf: this.kdf, startTraffic: this.startTraffic, enc, secrets: this.#keySchedule()(sharedSecret, inputs) };
  }
}

function* withEnc(enc: Uint8Array, decapsulation: Steps<Uint8Array>): Steps<Encapsulation> {
  return { enc, sharedSecret: yield* decapsulation };
}
