//! The primitives of hpkit, from AWS-LC and libcrux. No protocol step and no primitive is written here.
//!
//! The add-on keeps no secret between calls and hands out no handles. Node runs finalizers only from the event loop, so
//! native objects would pile up under a synchronous loop, secrets included.
//!
//! Short values go in and out through one buffer, the frame, in the order that each function's comment gives. That
//! spares V8 moving each small array off its heap. The caller wipes the frame.
//!
//! A wrong argument throws. An input that is refused on its merits, such as a forgery, gives `false`.

pub mod aead;
mod boundary;
pub mod curves;
pub mod hashes;
pub mod mlkem;
mod raw_curves;

use boundary::Frame;
use napi::{Error, Result};
use napi_derive::napi;

/// hpkit uses only the add-on of its own version.
#[napi]
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Frame: → `length` random bytes.
#[napi(strict, catch_unwind)]
pub fn random(mut frame: Frame<'_>, length: u32) -> Result<()> {
    fill_random(frame.take(length as usize)?)
}

/// The operating system's generator has no state in this process to seed, or to repeat after a snapshot.
fn fill_random(bytes: &mut [u8]) -> Result<()> {
    getrandom::fill(bytes).map_err(|error| Error::from_reason(format!("no random bytes: {error}")))
}
