//! What all handles share: refusal of re-entry, the barrier for panics, the message and lent memory.

use std::any::Any;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, TryLockError, TryLockResult};

use libc::{c_char, c_int, c_void};

use super::codes::{Failure, Fallible, MICQP_ERROR_BUSY, MICQP_ERROR_INTERNAL, MICQP_ERROR_NULL, MICQP_OK};
use super::environment::in_default_mode;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps alive the strings and records that the caller holds pointers to. Equal ones are stored once,
/// so reading the same thing again and again takes no more memory.
#[derive(Default)]
pub(super) struct Lender(Mutex<Loans>);

#[derive(Default)]
struct Loans {
    stored: HashSet<Arc<[u8]>>,
    /// Each stored string by its address, with how often it was lent and not yet released.
    counts: BTreeMap<usize, (Arc<[u8]>, u64)>,
}

impl Lender {
    /// A pointer to `bytes` and a terminator, valid until it is released or the handle is changed or freed.
    pub fn lend(&self, bytes: impl Into<Vec<u8>>) -> *const c_char {
        let mut bytes = bytes.into();
        bytes.push(0);
        let mut loans = lock(&self.0);
        let stored = loans.stored.get(bytes.as_slice()).cloned().unwrap_or_else(|| bytes.into());
        let pointer = stored.as_ptr();
        loans.stored.insert(stored.clone());
        loans.counts.entry(pointer.addr()).or_insert((stored, 0)).1 += 1;
        pointer.cast()
    }

    /// Ends one loan. The address is only compared, so a stray one is safe to refuse.
    fn release(&self, address: usize) -> Fallible {
        let loans = &mut *lock(&self.0);
        let Entry::Occupied(mut loan) = loans.counts.entry(address) else {
            return Err(Failure::invalid(
                "`string` is not one that this handle has given out and still holds",
            ));
        };
        loan.get_mut().1 -= 1;
        if loan.get().1 == 0 {
            loans.stored.remove(&loan.remove().0);
        }
        Ok(())
    }
}

/// The inside of an opaque handle. The lock is never waited for: a call that cannot have it is refused.
pub(super) struct Guarded<T> {
    state: RwLock<T>,
    message: Mutex<String>,
    lender: Lender,
}

impl<T> Guarded<T> {
    pub fn new(state: T) -> Self {
        Self { state: RwLock::new(state), message: Mutex::default(), lender: Lender::default() }
    }

    fn run(&self, call: impl FnOnce() -> Fallible) -> c_int {
        match in_default_mode(|| catch_unwind(AssertUnwindSafe(call)))
            .unwrap_or_else(|panic| Err(internal(&*panic)))
        {
            Ok(()) => MICQP_OK,
            Err(failure) => {
                *lock(&self.message) = failure.message;
                failure.code
            }
        }
    }
}

fn internal(panic: &(dyn Any + Send)) -> Failure {
    let cause = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
    Failure::new(MICQP_ERROR_INTERNAL, format!("a fault in micqp: {}", cause.unwrap_or("no details")))
}

fn acquired<G>(attempt: TryLockResult<G>) -> Fallible<G> {
    attempt.map_err(|error| match error {
        TryLockError::WouldBlock => Failure::new(
            MICQP_ERROR_BUSY,
            "the handle is in use: a callback may not call it, and neither may another thread",
        ),
        TryLockError::Poisoned(_) => {
            Failure::new(MICQP_ERROR_INTERNAL, "an earlier fault in micqp left the handle unusable")
        }
    })
}

/// An opaque type of the header.
pub(super) trait Handle {
    type State;

    fn guarded(&self) -> &Guarded<Self::State>;
}

unsafe fn borrow<'a, H: Handle + 'a>(handle: *const H) -> Option<&'a Guarded<H::State>> {
    // SAFETY: the caller passes NULL or a live handle, and only shared references to it are ever made.
    unsafe { handle.as_ref() }.map(H::guarded)
}

/// Runs a call that reads the handle, and returns its code.
pub(super) unsafe fn read<H: Handle>(
    handle: *const H,
    call: impl FnOnce(&H::State, &Lender) -> Fallible,
) -> c_int {
    let Some(guarded) = borrow(handle) else { return MICQP_ERROR_NULL };
    guarded.run(|| call(&*acquired(guarded.state.try_read())?, &guarded.lender))
}

/// Runs a call that changes the handle, and returns its code. Lent memory outlives the call, which
/// may have it as input.
pub(super) unsafe fn edit<H: Handle>(handle: *mut H, call: impl FnOnce(&mut H::State) -> Fallible) -> c_int {
    let Some(guarded) = borrow(handle) else { return MICQP_ERROR_NULL };
    guarded.run(|| {
        call(&mut *acquired(guarded.state.try_write())?)?;
        *lock(&guarded.lender.0) = Loans::default();
        Ok(())
    })
}

pub(super) unsafe fn message<H: Handle>(handle: *const H) -> *const c_char {
    match borrow(handle) {
        Some(guarded) => guarded.lender.lend(lock(&guarded.message).as_str()),
        None => c"the handle is NULL".as_ptr(),
    }
}

/// Takes back a lent string. It needs no lock on the state, since a handle in use still lends its message.
pub(super) unsafe fn release<H: Handle>(handle: *const H, string: *const c_void) -> c_int {
    let Some(guarded) = borrow(handle) else { return MICQP_ERROR_NULL };
    guarded.run(|| if string.is_null() { Ok(()) } else { guarded.lender.release(string.addr()) })
}

/// Frees a handle, unless it is NULL or in use.
pub(super) unsafe fn free<H: Handle>(handle: *mut H) {
    let Some(guarded) = borrow(handle) else { return };
    if guarded.run(|| acquired(guarded.state.try_write()).map(drop)) != MICQP_ERROR_BUSY {
        // SAFETY: the handle came from `give`, and no call is using it.
        drop(unsafe { Box::from_raw(handle) });
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::super::pointer::give;
    use super::*;

    impl Handle for Guarded<u8> {
        type State = u8;

        fn guarded(&self) -> &Self {
            self
        }
    }

    #[test]
    fn a_panic_stops_at_the_boundary_and_retires_the_handle() {
        let handle = give(Guarded::new(0u8));
        // SAFETY: the handle is live until it is freed, last.
        unsafe {
            assert_eq!(edit(handle, |_| panic!("planted")), MICQP_ERROR_INTERNAL);
            assert!(CStr::from_ptr(message(handle)).to_str().unwrap().contains("planted"));
            assert_eq!(read(handle, |_, _| Ok(())), MICQP_ERROR_INTERNAL);
            free(handle);
        }
    }
}
