import { aeads, formatId, kdfs, kems, shortKemName } from '../../hpke/registry.js';
import { print, printJson, table } from '../terminal.js';

const pick = <T, Field extends keyof T>(list: readonly T[], ...fields: Field[]): unknown[] =>
  list.map((item) => Object.fromEntries(fields.map((field) => [field, item[field]])));

export function algorithms({ json }: { json?: true }): void {
  if (json) {
    printJson({
      kems: pick(kems, 'id', 'name', 'publicKeyLength', 'privateKeyLength', 'encLength', 'supportsAuth', 'backend'),
      kdfs: pick(kdfs, 'id', 'name', 'hashLength', 'oneStage', 'backend'),
      aeads: pick(aeads, 'id', 'name', 'keyLength', 'nonceLength', 'tagLength', 'backend'),
    });
    return;
  }
  print(
    ...table([
      ['KEM', 'id', 'public key', 'private key', 'enc', 'Auth', 'back end'],
      ...kems.map((kem) => [
        shortKemName(kem),
        formatId(kem.id),
        kem.publicKeyLength,
        kem.privateKeyLength,
        kem.encLength,
        kem.supportsAuth ? 'yes' : 'no',
        kem.backend,
      ]),
    ]),
    '',
    ...table([
      ['KDF', 'id', 'hash', 'stages', 'back end'],
      ...kdfs.map((kdf) => [kdf.name, formatId(kdf.id), kdf.hashLength, kdf.oneStage ? 1 : 2, kdf.backend]),
    ]),
    '',
    ...table([
      ['AEAD', 'id', 'key', 'nonce', 'tag', 'back end'],
      ...aeads.map((aead) => [
        aead.name,
        formatId(aead.id),
        aead.keyLength,
        aead.nonceLength,
        aead.tagLength,
        aead.backend,
      ]),
    ]),
  );
}
