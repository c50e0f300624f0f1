//! Safe wrappers for AWS-LC's curve functions.
//!
//! `aws-lc-rs` will not do here. It computes the public key whenever it loads a scalar, which the add-on does at every
//! call, and it cannot decompress a point.
#![allow(unsafe_code)]

use std::ptr::{NonNull, null, null_mut};

use aws_lc_sys as lc;

pub fn x25519_public_key(scalar: &[u8; 32], point: &mut [u8; 32]) {
    // SAFETY: both arrays have the 32 bytes that the function reads or writes.
    unsafe { lc::X25519_public_from_private(point.as_mut_ptr(), scalar.as_ptr()) }
}

/// False if the result is all zeros, which is what a point of low order gives.
pub fn x25519(scalar: &[u8; 32], point: &[u8; 32], shared: &mut [u8; 32]) -> bool {
    // SAFETY: all three arrays have the 32 bytes that the function reads or writes.
    unsafe { lc::X25519(shared.as_mut_ptr(), scalar.as_ptr(), point.as_ptr()) == 1 }
}

/// One of AWS-LC's static groups.
#[derive(Clone, Copy)]
pub struct Group(*const lc::EC_GROUP);

impl Group {
    /// P-256, P-384 and P-521.
    pub fn all() -> [Self; 3] {
        // SAFETY: these functions have no preconditions.
        unsafe { [lc::EC_group_p256(), lc::EC_group_p384(), lc::EC_group_p521()] }.map(Self)
    }

    /// `None` unless the big-endian value is above zero and below the order.
    pub fn scalar(self, bytes: &[u8]) -> Option<Scalar> {
        // SAFETY: the pointer and the length are those of one slice, and the new number is checked before its use.
        unsafe {
            let scalar = Scalar(NonNull::new(lc::BN_bin2bn(bytes.as_ptr(), bytes.len(), null_mut()))?);
            let value = scalar.0.as_ptr();
            (lc::BN_is_zero(value) == 0 && lc::BN_cmp(value, lc::EC_GROUP_get0_order(self.0)) < 0).then_some(scalar)
        }
    }

    /// `None` unless the bytes encode a point on the curve (SEC 1 §2.3.4).
    pub fn point(self, bytes: &[u8]) -> Option<Point> {
        let point = self.new_point()?;
        // SAFETY: the point is of this group, and the pointer and the length are those of one slice.
        let status = unsafe { lc::EC_POINT_oct2point(self.0, point.raw(), bytes.as_ptr(), bytes.len(), null_mut()) };
        (status == 1).then_some(point)
    }

    /// The scalar times the point, or times the generator. AWS-LC does both in constant time.
    pub fn multiply(self, scalar: &Scalar, point: Option<&Point>) -> Option<Point> {
        let product = self.new_point()?;
        let scalar = scalar.0.as_ptr().cast_const();
        let (of_generator, point, of_point) = point.map_or((scalar, null(), null()), |p| (null(), p.raw(), scalar));
        // SAFETY: each pointer is live or is null where that is allowed, and AWS-LC checks that the groups match.
        let status = unsafe { lc::EC_POINT_mul(self.0, product.raw(), of_generator, point, of_point, null_mut()) };
        (status == 1).then_some(product)
    }

    /// Writes the uncompressed encoding. `None` unless it fills `output`, which the point at infinity never does.
    pub fn encode(self, point: &Point, output: &mut [u8]) -> Option<()> {
        let form = lc::point_conversion_form_t::POINT_CONVERSION_UNCOMPRESSED;
        // SAFETY: the point is live, and the function writes at most `output.len()` bytes.
        let written =
            unsafe { lc::EC_POINT_point2oct(self.0, point.raw(), form, output.as_mut_ptr(), output.len(), null_mut()) };
        (written == output.len()).then_some(())
    }

    fn new_point(self) -> Option<Point> {
        // SAFETY: the group is static.
        NonNull::new(unsafe { lc::EC_POINT_new(self.0) }).map(Point)
    }
}

pub struct Scalar(NonNull<lc::BIGNUM>);

impl Drop for Scalar {
    fn drop(&mut self) {
        // SAFETY: this is the number's only owner. The function wipes it.
        unsafe { lc::BN_clear_free(self.0.as_ptr()) }
    }
}

pub struct Point(NonNull<lc::EC_POINT>);

impl Point {
    fn raw(&self) -> *mut lc::EC_POINT {
        self.0.as_ptr()
    }
}

impl Drop for Point {
    fn drop(&mut self) {
        // SAFETY: this is the point's only owner. The function wipes it.
        unsafe { lc::EC_POINT_clear_free(self.raw()) }
    }
}
