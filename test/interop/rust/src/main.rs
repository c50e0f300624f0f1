//! A driver for the crate `hpke`. See ../../README.md.

use hpke::{aead::*, kdf::*, kem::*, Deserializable, HpkeError, Kem, OpModeR, OpModeS, PskBundle, Serializable};
use std::{hint::black_box, io::BufRead, str::SplitWhitespace, time::Instant};

type Answer = Result<Vec<String>, HpkeError>;

/// Hands out a line's fields in order.
struct Request<'a>(SplitWhitespace<'a>);

impl Request<'_> {
    fn number(&mut self) -> usize {
        self.0.next().unwrap().parse().unwrap()
    }

    fn bytes(&mut self) -> Vec<u8> {
        decode(self.0.next().unwrap())
    }
}

fn decode(field: &str) -> Vec<u8> {
    hex::decode(field.trim_start_matches('-')).unwrap()
}

fn encode(bytes: &[u8]) -> String {
    if bytes.is_empty() {
        "-".into()
    } else {
        hex::encode(bytes)
    }
}

/// The crate picks algorithms by type, so an id becomes a type here.
macro_rules! by_id {
    ($id:expr, $name:ident in { $($value:literal => $type:ty),+ $(,)? }, $body:expr) => {
        match $id {
            $($value => { type $name = $type; $body })+
            other => panic!("unsupported id {other}"),
        }
    };
}

fn exchange<A: Aead, F: Kdf, K: Kem>(sending: bool, mut r: Request) -> Answer {
    let (mode, info, psk, psk_id, sender_key, key) =
        (r.number(), r.bytes(), r.bytes(), r.bytes(), r.bytes(), r.bytes());
    let (context, mut exported, aad) = (r.bytes(), vec![0; r.number()], r.bytes());
    let psk = PskBundle::new(&psk, &psk_id)?;
    let mut results = Vec::new();
    if sending {
        let pair = || K::PrivateKey::from_bytes(&sender_key).map(|sk| (sk.clone(), K::sk_to_pk(&sk)));
        let mode = match mode {
            0 => OpModeS::Base,
            1 => OpModeS::Psk(psk),
            2 => OpModeS::Auth(pair()?),
            _ => OpModeS::AuthPsk(pair()?, psk),
        };
        let (enc, mut sender) = hpke::setup_sender::<A, F, K>(&mode, &K::PublicKey::from_bytes(&key)?, &info)?;
        sender.export(&context, &mut exported)?;
        results.extend([encode(&enc.to_bytes()), encode(&exported)]);
        for field in r.0 {
            results.push(encode(&sender.seal(&decode(field), &aad)?));
        }
    } else {
        let mode = match mode {
            0 => OpModeR::Base,
            1 => OpModeR::Psk(psk),
            2 => OpModeR::Auth(K::PublicKey::from_bytes(&sender_key)?),
            _ => OpModeR::AuthPsk(K::PublicKey::from_bytes(&sender_key)?, psk),
        };
        let (key, enc) = (
            K::PrivateKey::from_bytes(&key)?,
            K::EncappedKey::from_bytes(&r.bytes())?,
        );
        let mut recipient = hpke::setup_receiver::<A, F, K>(&mode, &key, &enc, &info)?;
        recipient.export(&context, &mut exported)?;
        results.push(encode(&exported));
        for field in r.0 {
            results.push(encode(&recipient.open(&decode(field), &aad)?));
        }
    }
    Ok(results)
}

fn nanoseconds_each<T>(count: usize, call: impl Fn() -> T) -> String {
    let start = Instant::now();
    for _ in 0..count {
        black_box(call());
    }
    (start.elapsed().as_nanos() / count as u128).to_string()
}

fn time<K: Kem>(mut r: Request) -> Answer {
    let ((sk, pk), message, count) = (K::gen_keypair(), vec![0; r.number()], r.number());
    let seal = || hpke::single_shot_seal::<AesGcm128, HkdfSha256, K>(&OpModeS::Base, &pk, &[], &message, &[]).unwrap();
    let (enc, ciphertext) = seal();
    let enc = enc.to_bytes();
    let open = || {
        let enc = K::EncappedKey::from_bytes(&enc).unwrap();
        hpke::single_shot_open::<AesGcm128, HkdfSha256, K>(&OpModeR::Base, &sk, &enc, &[], &ciphertext, &[]).unwrap()
    };
    Ok(vec![nanoseconds_each(count, seal), nanoseconds_each(count, open)])
}

fn with_kem<K: Kem>(command: &str, mut r: Request) -> Answer {
    let pair = |(sk, pk): (K::PrivateKey, K::PublicKey)| Ok(vec![encode(&sk.to_bytes()), encode(&pk.to_bytes())]);
    match command {
        "keygen" => pair(K::gen_keypair()),
        "derive" => pair(K::derive_keypair(&r.bytes())),
        "time" => time::<K>(r),
        _ if !cfg!(debug_assertions) => panic!("an optimized driver cannot send or receive"),
        _ => by_id!(r.number(), F in {
            1 => HkdfSha256, 2 => HkdfSha384, 3 => HkdfSha512,
            0x10 => KdfShake128, 0x11 => KdfShake256, 0x12 => KdfTurboShake128, 0x13 => KdfTurboShake256,
        }, by_id!(r.number(), A in {
            1 => AesGcm128, 2 => AesGcm256, 3 => ChaCha20Poly1305, 0xffff => ExportOnlyAead,
        }, exchange::<A, F, K>(command == "send", r))),
    }
}

fn main() {
    for line in std::io::stdin().lock().lines().map(Result::unwrap) {
        let mut r = Request(line.split_whitespace());
        let command = r.0.next().unwrap();
        let answer = by_id!(r.number(), K in {
            0x10 => DhP256HkdfSha256, 0x11 => DhP384HkdfSha384, 0x12 => DhP521HkdfSha512, 0x20 => X25519HkdfSha256,
            0x41 => MlKem768, 0x42 => MlKem1024, 0x50 => MlKem768P256, 0x51 => MlKem1024P384, 0x647a => XWing,
        }, with_kem::<K>(command, r));
        match answer {
            Ok(results) => println!("ok {}", results.join(" ")),
            Err(error) => println!("error {error}"),
        }
    }
}
