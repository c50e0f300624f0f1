"""A driver for hybrid-pke, and for Tink's HPKE. See ../README.md."""

import sys

import tink
import tink.hybrid
import tink.secret_key_access
from hybrid_pke import Aead, Hpke, Kdf, Kem, Mode
from tink.proto import hpke_pb2, tink_pb2

KEMS = {0x10: Kem.DHKEM_P256, 0x20: Kem.DHKEM_X25519}
KDFS = {1: Kdf.HKDF_SHA256, 2: Kdf.HKDF_SHA384, 3: Kdf.HKDF_SHA512}
AEADS = {1: Aead.AES_128_GCM, 2: Aead.AES_256_GCM, 3: Aead.CHACHA20_POLY1305, 0xFFFF: Aead.HPKE_EXPORT}
MODES = [Mode.BASE, Mode.PSK, Mode.AUTH, Mode.AUTH_PSK]


def decode(field):
    return bytes.fromhex(field.lstrip("-"))


def library(kem, kdf=1, aead=1, mode=0):
    return Hpke(MODES[int(mode)], KEMS[int(kem)], KDFS[int(kdf)], AEADS[int(aead)])


def optional(*fields):
    return [decode(field) or None for field in fields]


def send(kem, kdf, aead, mode, info, psk, psk_id, sk_s, pk_r, context, length, aad, *plaintexts):
    enc, sender = library(kem, kdf, aead, mode).setup_sender(decode(pk_r), decode(info), *optional(psk, psk_id, sk_s))
    return [enc, sender.export(decode(context), int(length)), *(sender.seal(decode(aad), decode(pt)) for pt in plaintexts)]


def receive(kem, kdf, aead, mode, info, psk, psk_id, pk_s, sk_r, context, length, aad, enc, *ciphertexts):
    hpke = library(kem, kdf, aead, mode)
    recipient = hpke.setup_receiver(decode(enc), decode(sk_r), decode(info), *optional(psk, psk_id, pk_s))
    return [recipient.export(decode(context), int(length)), *(recipient.open(decode(aad), decode(ct)) for ct in ciphertexts)]


def tink_public_key(pk_r):
    params = hpke_pb2.HpkeParams(kem="DHKEM_X25519_HKDF_SHA256", kdf="HKDF_SHA256", aead="CHACHA20_POLY1305")
    return hpke_pb2.HpkePublicKey(params=params, public_key=decode(pk_r))


def tink_keyset(key, key_id, material_type):
    data = tink_pb2.KeyData(
        type_url=f"type.googleapis.com/{key.DESCRIPTOR.full_name}",
        value=key.SerializeToString(),
        key_material_type=material_type,
    )
    entry = tink_pb2.Keyset.Key(key_data=data, status="ENABLED", key_id=int(key_id), output_prefix_type="TINK")
    keyset = tink_pb2.Keyset(primary_key_id=int(key_id), key=[entry])
    return tink.proto_keyset_format.parse(keyset.SerializeToString(), tink.secret_key_access.TOKEN)


def tink_seal(pk_r, key_id, context_info, plaintext):
    keyset = tink_keyset(tink_public_key(pk_r), key_id, "ASYMMETRIC_PUBLIC")
    return [keyset.primitive(tink.hybrid.HybridEncrypt).encrypt(decode(plaintext), decode(context_info))]


def tink_open(sk_r, pk_r, key_id, context_info, ciphertext):
    key = hpke_pb2.HpkePrivateKey(public_key=tink_public_key(pk_r), private_key=decode(sk_r))
    keyset = tink_keyset(key, key_id, "ASYMMETRIC_PRIVATE")
    return [keyset.primitive(tink.hybrid.HybridDecrypt).decrypt(decode(ciphertext), decode(context_info))]


COMMANDS = {
    "keygen": lambda kem: library(kem).generate_key_pair(),
    "derive": lambda kem, ikm: library(kem).derive_key_pair(decode(ikm)),
    "send": send,
    "receive": receive,
    "tink-seal": tink_seal,
    "tink-open": tink_open,
}

tink.hybrid.register()
for line in sys.stdin:
    command, *fields = line.split()
    try:
        print("ok", *(result.hex() or "-" for result in COMMANDS[command](*fields)), flush=True)
    except Exception as error:
        print("error", repr(error), flush=True)
