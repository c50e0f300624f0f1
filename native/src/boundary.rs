//! From JavaScript's arrays to Rust's slices. No other file touches the caller's memory through a pointer.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use napi::bindgen_prelude::{FromNapiValue, TypeName, ValidateNapiValue};
use napi::{Error, Result, Status, ValueType, sys};

pub fn invalid(reason: &str) -> Error {
    Error::new(Status::InvalidArg, reason)
}

/// The memory of a `Uint8Array` that no other thread can reach.
///
/// It stays in place for the whole call: only JavaScript can detach or resize a buffer, and the add-on runs none.
/// That is why every function is `strict`: Deno would call `valueOf` on an object that is given for a number.
/// A detached array, or one that a resize has cut off, is empty.
pub struct View<'call> {
    start: NonNull<u8>,
    length: usize,
    call: PhantomData<&'call ()>,
}

impl FromNapiValue for View<'_> {
    unsafe fn from_napi_value(env: sys::napi_env, value: sys::napi_value) -> Result<Self> {
        // Node leaves `kind` as it is for an array type that Node-API has no number for.
        let (mut kind, mut length, mut data, mut buffer, mut offset) = (-1, 0, ptr::null_mut(), ptr::null_mut(), 0);
        let mut unshared = false;
        // SAFETY: napi-rs passes a live `env` and `value`, and every other pointer is to a local.
        let found = unsafe {
            sys::napi_get_typedarray_info(env, value, &mut kind, &mut length, &mut data, &mut buffer, &mut offset)
                == sys::Status::napi_ok
                && sys::napi_is_arraybuffer(env, buffer, &mut unshared) == sys::Status::napi_ok
        };
        if !found || kind != sys::TypedarrayType::uint8_array {
            return Err(invalid("expected a Uint8Array"));
        }
        if !unshared {
            return Err(invalid("expected memory that is not shared"));
        }
        let (start, length) = match NonNull::new(data.cast()) {
            Some(start) if length > 0 => (start, length),
            _ => (NonNull::dangling(), 0),
        };
        Ok(Self { start, length, call: PhantomData })
    }
}

impl View<'_> {
    fn overlaps(&self, other: &Self) -> bool {
        let (own, others) = (self.start.addr().get(), other.start.addr().get());
        own.max(others) < (own + self.length).min(others + other.length)
    }
}

/// The arrays that a call reads, and those that it writes.
type Slices<'call, const R: usize, const W: usize> = ([&'call [u8]; R], [&'call mut [u8]; W]);

/// Takes all the views of one call at once, so that it can refuse an output that overlaps another argument.
pub fn borrow<'call, const R: usize, const W: usize>(
    inputs: [View<'call>; R],
    outputs: [View<'call>; W],
) -> Result<Slices<'call, R, W>> {
    for (index, output) in outputs.iter().enumerate() {
        if inputs.iter().chain(outputs.iter().take(index)).any(|other| output.overlaps(other)) {
            return Err(invalid("an output overlaps another argument"));
        }
    }
    // SAFETY: each view is valid for the call and unshared (see `View`), and no mutable slice has an alias.
    Ok(unsafe {
        (
            inputs.map(|view| NonNull::slice_from_raw_parts(view.start, view.length).as_ref()),
            outputs.map(|view| NonNull::slice_from_raw_parts(view.start, view.length).as_mut()),
        )
    })
}

/// Hands out the fields of a frame in order. As an argument, it must be the only array of its call.
pub struct Frame<'call>(pub &'call mut [u8]);

impl FromNapiValue for Frame<'_> {
    unsafe fn from_napi_value(env: sys::napi_env, value: sys::napi_value) -> Result<Self> {
        // SAFETY: the same contract as this function's.
        let ([], [bytes]) = borrow([], [unsafe { View::from_napi_value(env, value) }?])?;
        Ok(Self(bytes))
    }
}

impl<'call> Frame<'call> {
    pub fn take(&mut self, length: usize) -> Result<&'call mut [u8]> {
        self.0.split_off_mut(..length).ok_or_else(|| invalid("the frame is too short"))
    }

    pub fn take_array<const N: usize>(&mut self) -> Result<&'call mut [u8; N]> {
        self.take(N)?.try_into().map_err(|_| invalid("the frame is too short"))
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.take(bytes.len())?.copy_from_slice(bytes);
        Ok(())
    }
}

/// `strict` checks only that these are objects. `from_napi_value` does the rest.
macro_rules! object_arguments {
    ($($array:ty),*) => {$(
        impl ValidateNapiValue for $array {}

        impl TypeName for $array {
            fn type_name() -> &'static str {
                "Uint8Array"
            }

            fn value_type() -> ValueType {
                ValueType::Object
            }
        }
    )*};
}

object_arguments!(View<'_>, Frame<'_>);
