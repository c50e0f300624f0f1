//! HMAC from AWS-LC, and SHA-3 and SHAKE (FIPS 202) from libcrux.

use aws_lc_rs::hmac::{HMAC_SHA256, HMAC_SHA384, HMAC_SHA512, Key, sign_to_buffer};
use napi::Result;
use napi_derive::napi;

use crate::boundary::{Frame, invalid};

#[napi]
pub enum Hash {
    Sha256,
    Sha384,
    Sha512,
}

/// Frame: key ‖ message → the MAC.
#[napi(strict, catch_unwind)]
pub fn hmac(hash: Hash, mut frame: Frame<'_>, key_length: u32, message_length: u32) -> Result<()> {
    let algorithm = match hash {
        Hash::Sha256 => HMAC_SHA256,
        Hash::Sha384 => HMAC_SHA384,
        Hash::Sha512 => HMAC_SHA512,
    };
    let key = Key::new(algorithm, frame.take(key_length as usize)?);
    let message = frame.take(message_length as usize)?;
    sign_to_buffer(&key, message, frame.take(algorithm.tag_len())?).map_err(|_| invalid("the message is refused"))?;
    Ok(())
}

#[napi]
pub enum Sponge {
    Sha3,
    Shake128,
    Shake256,
}

/// Frame: message → `length` bytes of digest. `Sha3` is SHA3-256.
#[napi(strict, catch_unwind)]
pub fn digest(sponge: Sponge, mut frame: Frame<'_>, message_length: u32, length: u32) -> Result<()> {
    let message = frame.take(message_length as usize)?;
    let output = frame.take(length as usize)?;
    match sponge {
        Sponge::Sha3 if length != 32 => return Err(invalid("SHA3-256 gives 32 bytes")),
        Sponge::Sha3 => libcrux_sha3::sha256_ema(output, message),
        Sponge::Shake128 => libcrux_sha3::shake128_ema(output, message),
        Sponge::Shake256 => libcrux_sha3::shake256_ema(output, message),
    }
    Ok(())
}
