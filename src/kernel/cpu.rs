//! The choice between vector kernels and their portable twins.

/// Which kernels to run. A value that says AVX2 exists only on a processor that has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cpu {
    avx2: bool,
}

#[cfg(any(test, fuzzing))]
thread_local! {
    static HELD_BACK: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

impl Cpu {
    /// The kernels that run everywhere.
    pub const PORTABLE: Self = Self { avx2: false };

    /// The fastest kernels that this processor runs.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if !Self::is_held_back()
            && is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt")
        {
            return Self { avx2: true };
        }
        Self::PORTABLE
    }

    /// Whether a test has this thread run the portable twins alone.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn is_held_back() -> bool {
        #[cfg(any(test, fuzzing))]
        return HELD_BACK.get();
        #[cfg(not(any(test, fuzzing)))]
        false
    }

    /// Runs `work` with the portable twin of every kernel, as far as it stays on this thread.
    #[cfg(any(test, fuzzing))]
    pub fn held_back<T>(work: impl FnOnce() -> T) -> T {
        let before = HELD_BACK.replace(true);
        let result = work();
        HELD_BACK.set(before);
        result
    }

    /// The vector kernels, for a test that compares them with their twins. Where there are none, it says
    /// that the comparison is skipped.
    #[cfg(test)]
    pub fn vector_or_skip() -> Option<Self> {
        use std::io::Write;
        if Self::detect() != Self::PORTABLE {
            return Some(Self::detect());
        }
        let thread = std::thread::current();
        let test = thread.name().unwrap_or("a test");
        let line = format!("skipped: {test} has no AVX2 kernels to compare with their twins\n");
        // The harness would hide what `eprintln!` writes in a test that passes.
        std::io::stderr().write_all(line.as_bytes()).unwrap();
        None
    }

    /// Runs `job` on the portable kernels and, unless that is skipped, requires the same of the vector ones.
    #[cfg(test)]
    pub fn assert_twins_agree<J: super::Job<Output: PartialEq> + Copy>(job: J) {
        let portable = Self::PORTABLE.run(job);
        if let Some(cpu) = Self::vector_or_skip() {
            assert!(cpu.run(job) == portable);
        }
    }

    /// Whether AVX2, BMI2 and POPCNT code may run.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub fn has_avx2(self) -> bool {
        self.avx2
    }
}
