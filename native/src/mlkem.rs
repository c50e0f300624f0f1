//! ML-KEM (FIPS 203) from libcrux, since `aws-lc-rs` cannot make a key from a seed.

use std::cell::Cell;

use napi::Result;
use napi_derive::napi;
use zeroize::Zeroize;

use crate::boundary::{Frame, invalid};

#[napi]
pub enum MlKem {
    MlKem512,
    MlKem768,
    MlKem1024,
}

/// Evaluates `$body` with `$kem` naming libcrux's module for the parameter set. The modules share no trait.
macro_rules! with_module {
    ($parameters:expr, |$kem:ident| $body:expr) => {
        match $parameters {
            MlKem::MlKem512 => {
                use libcrux_ml_kem::mlkem512 as $kem;
                $body
            }
            MlKem::MlKem768 => {
                use libcrux_ml_kem::mlkem768 as $kem;
                $body
            }
            MlKem::MlKem1024 => {
                use libcrux_ml_kem::mlkem1024 as $kem;
                $body
            }
        }
    };
}

/// Frame: d ‖ z → ek ‖ dk. This is ML-KEM.KeyGen_internal.
#[napi(strict, catch_unwind)]
pub fn expand_seed(parameters: MlKem, mut frame: Frame<'_>) -> Result<()> {
    with_module!(parameters, |kem| {
        let (mut dk, ek) = kem::generate_key_pair(*frame.take_array()?).into_parts();
        let written = frame.put(ek.as_ref()).and_then(|()| frame.put(dk.as_ref()));
        dk[0..].zeroize();
        written
    })
}

/// Frame: ek. False if it fails the modulus check of FIPS 203 §7.2.
#[napi(strict, catch_unwind)]
pub fn check_modulus(parameters: MlKem, mut frame: Frame<'_>) -> Result<bool> {
    with_module!(parameters, |kem| Ok(kem::validate_public_key(&(*frame.take_array()?).into())))
}

/// Takes m, and puts the shared secret and the ciphertext in the frame.
type Encapsulator = Box<dyn Fn([u8; 32], &mut Frame<'_>) -> Result<()>>;

fn put_encapsulation(frame: &mut Frame<'_>, (ciphertext, mut shared): (impl AsRef<[u8]>, [u8; 32])) -> Result<()> {
    let written = frame.put(&shared).and_then(|()| frame.put(ciphertext.as_ref()));
    shared.zeroize();
    written
}

/// With AVX2, this expands the public key ahead of its use. That is over half the work of an encapsulation.
fn prepare(parameters: MlKem, ek: &[u8]) -> Result<Encapsulator> {
    with_module!(parameters, |kem| {
        let ek = ek.try_into().map_err(|_| invalid("the key has the wrong length"))?;
        #[cfg(target_arch = "x86_64")]
        if libcrux_platform::simd256_support() {
            use kem::avx2::unpacked;
            let mut expanded = unpacked::init_public_key();
            unpacked::unpacked_public_key(&ek, &mut expanded);
            return Ok(Box::new(move |m, frame| put_encapsulation(frame, unpacked::encapsulate(&expanded, m))));
        }
        Ok(Box::new(move |m, frame| put_encapsulation(frame, kem::encapsulate(&ek, m))))
    })
}

thread_local! {
    /// The public key that this thread used last. It is all that the add-on keeps between calls.
    static LAST_RECIPIENT: Cell<Option<(Vec<u8>, Encapsulator)>> = const { Cell::new(None) };
}

/// Frame: ek ‖ m → the shared secret ‖ the ciphertext. This is ML-KEM.Encaps_internal.
#[napi(strict, catch_unwind)]
pub fn encapsulate(parameters: MlKem, mut frame: Frame<'_>) -> Result<()> {
    // Each parameter set has its own length, so equal keys are of one set.
    let ek = frame.take(match parameters {
        MlKem::MlKem512 => 800,
        MlKem::MlKem768 => 1184,
        MlKem::MlKem1024 => 1568,
    })?;
    let (known, encapsulator) = match LAST_RECIPIENT.take() {
        Some(last) if last.0 == ek => last,
        _ => (ek.to_vec(), prepare(parameters, ek)?),
    };
    encapsulator(*frame.take_array()?, &mut frame)?;
    LAST_RECIPIENT.set(Some((known, encapsulator)));
    Ok(())
}

/// Frame: the ciphertext ‖ dk → the shared secret.
#[napi(strict, catch_unwind)]
pub fn decapsulate(parameters: MlKem, mut frame: Frame<'_>) -> Result<()> {
    with_module!(parameters, |kem| {
        let ciphertext = (*frame.take_array()?).into();
        let mut dk = (&*frame.take_array()?).into();
        let mut shared = kem::decapsulate(&dk, &ciphertext);
        let written = frame.put(&shared);
        dk[0..].zeroize();
        shared.zeroize();
        written
    })
}
