//! Runtime dispatch. A [`Job`] is written once against [`Isa`], and is compiled whole for each
//! instruction set, so that its kernels are inlined into its loops.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::{__m256i, _mm256_set1_epi16};

use super::anchors::AnchorMath;
use super::candidates::CandidateMath;
use super::compare::CompareMath;
use super::poisson::PoissonMath;
use super::softmax::SoftmaxMath;
use super::tree::TreeMath;
use super::{Cpu, MixerMath, U16x8Math};

/// An instruction set, with every kernel. A value proves that the processor runs it.
pub trait Isa:
    AnchorMath
    + CandidateMath
    + CompareMath
    + MixerMath
    + PoissonMath
    + SoftmaxMath
    + TreeMath
    + U16x8Math
{
}

/// Work that runs on any instruction set.
pub trait Job {
    type Output;

    /// Does the work. Only what is inlined here is compiled for the wider instruction set.
    fn run(self, isa: impl Isa) -> Self::Output;
}

impl Cpu {
    /// Runs `job` on the fastest instruction set that this value allows.
    #[inline(always)]
    pub fn run<J: Job>(self, job: J) -> J::Output {
        #[cfg(target_arch = "x86_64")]
        if self.has_avx2() {
            // SAFETY: the processor has AVX2, BMI2 and POPCNT.
            return unsafe { run_avx2(job) };
        }
        run_portable(job)
    }
}

/// What every processor runs.
#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Isa for Portable {}

/// Out of line like [`run_avx2`], so that a caller's loop holds neither version.
#[inline(never)]
fn run_portable<J: Job>(job: J) -> J::Output {
    job.run(Portable)
}

/// AVX2, BMI2 and POPCNT. Only [`run_avx2`] makes one.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub(super) struct Avx2 {
    last_lanes: __m256i,
}

#[cfg(target_arch = "x86_64")]
impl Isa for Avx2 {}

#[cfg(target_arch = "x86_64")]
impl Avx2 {
    /// The byte shuffle that fills each half of a row with its last lane.
    #[inline(always)]
    pub(super) fn last_lanes(self) -> __m256i {
        self.last_lanes
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn run_avx2<J: Job>(job: J) -> J::Output {
    // A compiler that knows this value chooses slower instructions. A job that has no use for it
    // pays nothing, since the assembly is pure.
    let mut last_lanes = _mm256_set1_epi16(0x0F0E);
    // SAFETY: the assembly is empty.
    unsafe {
        std::arch::asm!("/* {} */", inout(ymm_reg) last_lanes, options(pure, nomem, nostack, preserves_flags));
    }
    job.run(Avx2 { last_lanes })
}
