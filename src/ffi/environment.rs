//! The processor's floating-point mode.
//!
//! Every error bound in the library assumes rounding to nearest with subnormals and without traps. Hosts
//! change that: interval arithmetic sets a rounding direction, and `-ffast-math` flushes to zero.

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    /// All exceptions masked, rounding to nearest, no flushing.
    pub(super) const DEFAULT: u64 = 0x1f80;
    /// Bits that only record past exceptions.
    pub(super) const FLAGS: u64 = 0x3f;

    pub fn get() -> u64 {
        let mut word = 0u32;
        // SAFETY: stores MXCSR into a local.
        unsafe { asm!("stmxcsr [{}]", in(reg) &mut word, options(nostack, preserves_flags)) };
        word.into()
    }

    pub fn set(word: u64) {
        // SAFETY: loads the default or a value that MXCSR held. No Rust float code runs under the latter.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &(word as u32), options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    pub(super) const DEFAULT: u64 = 0;
    pub(super) const FLAGS: u64 = 0;

    pub fn get() -> u64 {
        let word;
        // SAFETY: reads FPCR.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack, preserves_flags)) };
        word
    }

    pub fn set(word: u64) {
        // SAFETY: writes the default or a value that FPCR held. No Rust float code runs under the latter.
        unsafe { asm!("msr fpcr, {}", in(reg) word, options(nostack, preserves_flags)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub(super) const DEFAULT: u64 = 0;
    pub(super) const FLAGS: u64 = 0;

    pub fn get() -> u64 {
        DEFAULT
    }

    pub fn set(_: u64) {}
}

/// Runs `call`, which must not unwind, in the default mode, and then restores the present one, whatever
/// `call` did to it. Threads started meanwhile inherit the default.
pub(super) fn in_default_mode<T>(call: impl FnOnce() -> T) -> T {
    /// A real call, so that no float operation moves across the changes of mode.
    #[inline(never)]
    fn fenced<T>(call: impl FnOnce() -> T) -> T {
        call()
    }

    let switch = |to: u64| {
        let from = register::get();
        if (from ^ to) & !register::FLAGS != 0 {
            register::set(to);
        }
        from
    };
    let present = switch(register::DEFAULT);
    let result = fenced(call);
    switch(present);
    result
}
