//! Keeps the library loaded after `dlclose`.
//!
//! The Rust runtime leaves a thread-local destructor with each thread that has used it, such as one that
//! wrote a file or searched in parallel, and cannot withdraw it. Unloading would leave those threads to
//! call unmapped code as they end, and each reload would use up another of the process's thread keys.
//! A linker flag would not reach a host's plugin that holds the static archive, so the code asks the loader.

use std::mem::{MaybeUninit, transmute};

use libc::{RTLD_DEFAULT, RTLD_LAZY, RTLD_NODELETE, RTLD_NOLOAD, c_char, c_int, c_void};

/// The loader calls this as it loads the object that holds this code.
#[used]
#[unsafe(link_section = ".init_array")]
static ON_LOAD: extern "C" fn() = stay_loaded;

/// Makes whatever links the caller link the constructor too, since a linker takes from an archive only the
/// members that are referred to.
pub(super) fn link() {
    std::hint::black_box(&ON_LOAD);
}

fn object_at(address: *const c_void) -> Option<libc::Dl_info> {
    let mut object = MaybeUninit::uninit();
    // SAFETY: `dladdr` only compares the address, and fills `object` when it succeeds.
    unsafe { (libc::dladdr(address, object.as_mut_ptr()) != 0).then(|| object.assume_init()) }
}

extern "C" fn stay_loaded() {
    // SAFETY: `getauxval` takes any key.
    let program = object_at(unsafe { libc::getauxval(libc::AT_PHDR) } as *const c_void);
    let (Some(program), Some(ours)) = (program, object_at((&raw const ON_LOAD).cast())) else { return };
    if ours.dli_fbase == program.dli_fbase {
        return;
    }
    // Looked up by name, since a reference to it makes the linker warn about every fully static program.
    type Open = Option<unsafe extern "C" fn(*const c_char, c_int) -> *mut c_void>;
    // SAFETY: that is the type of `dlopen`. The name is the loader's own for an object that is loaded
    // already, so nothing new is run.
    unsafe {
        if let Some(open) = transmute::<*mut c_void, Open>(libc::dlsym(RTLD_DEFAULT, c"dlopen".as_ptr())) {
            open(ours.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
        }
    }
}
