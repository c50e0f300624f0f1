//! Diffie-Hellman on X25519 and the NIST curves. A point in a frame is uncompressed unless a comment says otherwise.

use napi::{Error, Result};
use napi_derive::napi;
use zeroize::Zeroizing;

use crate::boundary::{Frame, invalid};
use crate::fill_random;
use crate::raw_curves::{Group, x25519, x25519_public_key};

#[napi]
#[derive(Clone, Copy)]
pub enum Curve {
    X25519,
    P256,
    P384,
    P521,
}

struct Nist {
    group: Group,
    /// Of a scalar, and of a coordinate.
    length: usize,
    /// The bits that a scalar can have in its first byte.
    first_byte_mask: u8,
}

impl Curve {
    fn nist(self) -> Option<Nist> {
        let [p256, p384, p521] = Group::all();
        let (group, length, first_byte_mask) = match self {
            Self::X25519 => return None,
            Self::P256 => (p256, 32, 0xff),
            Self::P384 => (p384, 48, 0xff),
            Self::P521 => (p521, 66, 0x01),
        };
        Some(Nist { group, length, first_byte_mask })
    }
}

impl Nist {
    fn point_length(&self) -> usize {
        1 + 2 * self.length
    }

    fn public_key(&self, scalar: &[u8], point: &mut [u8]) -> Option<()> {
        self.group.encode(&self.group.multiply(&self.group.scalar(scalar)?, None)?, point)
    }

    /// The shared secret is the x coordinate (SEC 1 §3.3.1).
    fn agree(&self, scalar: &[u8], point: &[u8], shared: &mut [u8]) -> Option<()> {
        let product = self.group.multiply(&self.group.scalar(scalar)?, Some(&self.group.point(point)?))?;
        let mut encoded = Zeroizing::new(vec![0; self.point_length()]);
        self.group.encode(&product, &mut encoded)?;
        shared.copy_from_slice(encoded.get(1..=self.length)?);
        Some(())
    }
}

/// Frame: → a random scalar ‖ its point.
#[napi(strict, catch_unwind)]
pub fn generate_key(curve: Curve, mut frame: Frame<'_>) -> Result<()> {
    let Some(nist) = curve.nist() else {
        let scalar = frame.take_array()?;
        fill_random(scalar)?;
        x25519_public_key(scalar, frame.take_array()?);
        return Ok(());
    };
    let (scalar, point) = (frame.take(nist.length)?, frame.take(nist.point_length())?);
    // Rejection sampling, with the mask and the bound of RFC 9180 §7.1.3.
    for _ in 0..256 {
        fill_random(scalar)?;
        if let Some(first) = scalar.first_mut() {
            *first &= nist.first_byte_mask;
        }
        if nist.public_key(scalar, point).is_some() {
            return Ok(());
        }
    }
    Err(Error::from_reason("no random scalar was in range"))
}

/// Frame: scalar → its point.
#[napi(strict, catch_unwind)]
pub fn public_key(curve: Curve, mut frame: Frame<'_>) -> Result<()> {
    let Some(nist) = curve.nist() else {
        x25519_public_key(frame.take_array()?, frame.take_array()?);
        return Ok(());
    };
    nist.public_key(frame.take(nist.length)?, frame.take(nist.point_length())?)
        .ok_or_else(|| invalid("the scalar is out of range"))
}

/// Frame: scalar ‖ the peer's point → the shared secret. False for a point that is off the curve or of low order.
#[napi(strict, catch_unwind)]
pub fn agree(curve: Curve, mut frame: Frame<'_>) -> Result<bool> {
    let Some(nist) = curve.nist() else {
        return Ok(x25519(frame.take_array()?, frame.take_array()?, frame.take_array()?));
    };
    Ok(nist.agree(frame.take(nist.length)?, frame.take(nist.point_length())?, frame.take(nist.length)?).is_some())
}

/// Frame: a SEC 1 point of `length` bytes, compressed or not → the point. False if it is not on the curve.
#[napi(strict, catch_unwind)]
pub fn decode_point(curve: Curve, mut frame: Frame<'_>, length: u32) -> Result<bool> {
    let nist = curve.nist().ok_or_else(|| invalid("X25519 points have one encoding"))?;
    let (encoded, output) = (frame.take(length as usize)?, frame.take(nist.point_length())?);
    Ok(nist.group.point(encoded).and_then(|point| nist.group.encode(&point, output)).is_some())
}
