//! The choice between vector kernels and their portable twins.

/// Which kernels to run. A value that says AVX2 exists only on a processor that has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cpu {
    avx2: bool,
}

impl Cpu {
    /// The kernels that run everywhere.
    pub const PORTABLE: Self = Self { avx2: false };

    /// The fastest kernels that this processor runs.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt")
        {
            return Self { avx2: true };
        }
        Self::PORTABLE
    }

    /// Whether AVX2, BMI2 and POPCNT code may run.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub fn has_avx2(self) -> bool {
        self.avx2
    }
}
