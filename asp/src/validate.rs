//! Grounds a user's program on trial, with a limit on its size.
//!
//! This goes to the C interface. The crate can only give clingo a logger together with an observer
//! of its own, which makes slices of null pointers.

#![expect(unsafe_code)]

use std::{
    ffi::{CStr, CString, c_char, c_int, c_void},
    ptr::{null, null_mut},
};

use clingo_sys as sys;

/// The most ground rules that a user's program may have by itself.
pub const MAX_GROUND: usize = 1_000_000;

/// A fault comes back in clingo's words, as `<block>:line:column…`.
pub fn validate(program: &str, limit: usize) -> Result<(), String> {
    let program = CString::new(program).map_err(|_| "the file holds a NUL byte")?;
    let (mut messages, mut left) = (Vec::<String>::new(), limit);
    let (mut control, _lock) = (null_mut(), super::exclusive());
    let base = sys::clingo_part_t { name: c"base".as_ptr(), params: null(), size: 0 };
    // SAFETY: an observer of zeros has no callbacks. Every pointer outlives the control, which is
    // freed once, and only if it was made.
    let grounded = unsafe {
        let observer =
            sys::clingo_ground_program_observer_t { rule: Some(count), ..std::mem::zeroed() };
        sys::clingo_control_new(
            null(),
            0,
            Some(log),
            (&raw mut messages).cast(),
            u32::MAX,
            &raw mut control,
        ) && {
            let grounded =
                sys::clingo_control_register_observer(
                    control,
                    &raw const observer,
                    true,
                    (&raw mut left).cast(),
                ) && sys::clingo_control_add(control, base.name, null(), 0, program.as_ptr())
                    && sys::clingo_control_ground(control, &raw const base, 1, None, null_mut());
            sys::clingo_control_free(control);
            grounded
        }
    };
    match messages.into_iter().next() {
        _ if grounded => Ok(()),
        _ if left == 0 => Err(format!("the ground program outgrows the limit of {limit} rules")),
        message => Err(message.unwrap_or_else(|| "clingo cannot ground it".into())),
    }
}

unsafe extern "C" fn log(code: c_int, message: *const c_char, messages: *mut c_void) {
    // SAFETY: clingo passes a C string, and the pointer to `messages` that it was given.
    let (message, messages) =
        unsafe { (CStr::from_ptr(message), &mut *messages.cast::<Vec<String>>()) };
    let is_error = code == sys::clingo_warning_e_clingo_warning_runtime_error as c_int;
    messages.extend(is_error.then(|| message.to_string_lossy().into_owned()));
}

/// Hears of one ground rule, and stops the grounder when none is `left`.
unsafe extern "C" fn count(
    _: bool,
    _: *const sys::clingo_atom_t,
    _: usize,
    _: *const sys::clingo_literal_t,
    _: usize,
    left: *mut c_void,
) -> bool {
    // SAFETY: clingo passes the pointer to `left` that it was given.
    let left = unsafe { &mut *left.cast::<usize>() };
    *left = left.saturating_sub(1);
    *left > 0
}
