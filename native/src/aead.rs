//! The AEADs of RFC 9180 §7.3. AWS-LC wipes a key schedule when it is dropped.

use aws_lc_rs::aead::{AES_128_GCM, AES_256_GCM, Aad, CHACHA20_POLY1305, LessSafeKey, Nonce, UnboundKey};
use napi::Result;
use napi_derive::napi;

use crate::boundary::{Frame, View, borrow, invalid};

const TAG_LENGTH: usize = 16;

#[napi]
pub enum Aead {
    Aes128Gcm,
    Aes256Gcm,
    ChaCha20Poly1305,
}

/// Every frame here starts with key ‖ nonce ‖ aad. `LessSafeKey` leaves the nonces to an HPKE context's counter.
fn read_start<'call>(
    aead: Aead,
    frame: &mut Frame<'call>,
    aad_length: u32,
) -> Result<(LessSafeKey, Nonce, Aad<&'call [u8]>)> {
    let algorithm = match aead {
        Aead::Aes128Gcm => &AES_128_GCM,
        Aead::Aes256Gcm => &AES_256_GCM,
        Aead::ChaCha20Poly1305 => &CHACHA20_POLY1305,
    };
    let key = frame.take(algorithm.key_len())?;
    let key = LessSafeKey::new(UnboundKey::new(algorithm, key).map_err(|_| invalid("the key is refused"))?);
    let nonce = Nonce::assume_unique_for_key(*frame.take_array()?);
    Ok((key, nonce, Aad::from(frame.take(aad_length as usize)?)))
}

/// Frame: key ‖ nonce ‖ aad. `output` gets the ciphertext and its tag, and must have just their length.
#[napi(strict, catch_unwind)]
pub fn seal(aead: Aead, frame: View<'_>, aad_length: u32, plaintext: View<'_>, output: View<'_>) -> Result<()> {
    let ([plaintext], [frame, output]) = borrow([plaintext], [frame, output])?;
    let (key, nonce, aad) = read_start(aead, &mut Frame(frame), aad_length)?;
    let (body, tag) = output
        .split_last_chunk_mut::<TAG_LENGTH>()
        .filter(|(body, _)| body.len() == plaintext.len())
        .ok_or_else(|| invalid("the output has the wrong length"))?;
    key.seal_out_of_place_scatter(nonce, aad, plaintext, body, &[], tag).map_err(|_| invalid("the message is too long"))
}

/// Frame: key ‖ nonce ‖ aad → tag.
#[napi(strict, catch_unwind)]
pub fn seal_in_place(aead: Aead, frame: View<'_>, aad_length: u32, buffer: View<'_>) -> Result<()> {
    let ([], [frame, buffer]) = borrow([], [frame, buffer])?;
    let mut frame = Frame(frame);
    let (key, nonce, aad) = read_start(aead, &mut frame, aad_length)?;
    let tag = frame.take(TAG_LENGTH)?;
    key.seal_in_place_scatter(nonce, aad, buffer, &[], tag).map_err(|_| invalid("the message is too long"))
}

/// Frame: key ‖ nonce ‖ aad ‖ tag. `output` must have the body's length. After a forgery it holds zeros.
#[napi(strict, catch_unwind)]
pub fn open(aead: Aead, frame: View<'_>, aad_length: u32, body: View<'_>, output: View<'_>) -> Result<bool> {
    let ([body], [frame, output]) = borrow([body], [frame, output])?;
    let mut frame = Frame(frame);
    let (key, nonce, aad) = read_start(aead, &mut frame, aad_length)?;
    if output.len() != body.len() {
        return Err(invalid("the output has the wrong length"));
    }
    Ok(key.open_separate_gather(nonce, aad, body, frame.take(TAG_LENGTH)?, output).is_ok())
}
