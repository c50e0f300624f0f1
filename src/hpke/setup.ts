// SetupS and SetupR for all four modes (RFC 9180 §5.1.1 to §5.1.4): the KEM, then the key schedule.

import { copy } from '../base/bytes.js';
import { once } from '../base/once.js';
import { isPromise, runEagerly, runNow, type Steps } from '../base/steps.js';
import { type Aead, type StartTraffic, trafficStarterOf } from './aead.js';
import type { Exchange } from './context.js';
import { functionsOf, type Kdf, type OneStageKdf, type TwoStageKdf } from './kdf.js';
import { type Kem, receive, schemeOf } from './kem.js';
import { privateMaterialOf, publicMaterialOf } from './kem-keys.js';
import type { KeySchedule, ScheduleInputs } from './key-schedule.js';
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
    this.#keySchedule = once(() =>
      this.kdf.keySchedule(hpkeSuiteId(kem.id, kdf.id, aead.id), aead.keyLength, aead.nonceLength),
    );
  }

  sender(to: unknown, given: unknown, known: OptionNames, ikmE?: Uint8Array): Plan {
    const pkR = publicMaterialOf(to, this.#kem, 'the recipient key');
    const options = readSetupOptions(given, known, this.#kem, this.kdf.maxInputLength, privateMaterialOf);
    return { options, kemSteps: this.#scheme.encap(pkR, options.senderKey?.sk, ikmE) };
  }

  recipient(key: unknown, enc: unknown, given: unknown, known: OptionNames): Plan {
    const skR = privateMaterialOf(key, this.#kem, 'the recipient key');
    const options = readSetupOptions(given, known, this.#kem, this.kdf.maxInputLength, publicMaterialOf);
    return { options, kemSteps: receive(this.#scheme, enc, skR, options.senderKey) };
  }

  now({ options, kemSteps }: Plan): Exchange {
    return this.#schedule(runNow(kemSteps), options);
  }

  /** Returns a promise only if the KEM waits, and then the plan's options become copies of the caller's. */
  eagerly({ options, kemSteps }: Plan): Exchange | Promise<Exchange> {
    const result = runEagerly(kemSteps);
    if (!isPromise(result)) return this.#schedule(result, options);
    for (const name of ['info', 'psk', 'pskId', 'aad'] as const) options[name] = copy(options[name]);
    return result.then((encapsulation) => this.#schedule(encapsulation, options));
  }

  #schedule({ enc, sharedSecret }: Encapsulation, inputs: ScheduleInputs): Exchange {
    return { kdf: this.kdf, startTraffic: this.startTraffic, enc, secrets: this.#keySchedule()(sharedSecret, inputs) };
  }
}
