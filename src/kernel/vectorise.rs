//! What the portable kernels need to become vector code.

/// A loop of at most 16 turns, written out. A model inlines hundreds of these, and the time that LLVM takes to
/// unroll real loops grows with the square of their number.
macro_rules! unrolled {
    ($at:ident < $count:expr => $body:expr) => {
        unrolled!($at < $count => $body; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($at:ident < $count:expr => $body:expr; $($turn:literal)*) => {
        $(if const { $turn < $count } {
            let $at = $turn;
            $body;
        })*
    };
}

/// The vector whose lanes `lane` gives.
///
/// A compiler vectorises a short expression whose operands and result it knows to be vectors, but gives
/// up on a whole model of inlined ones. So each result passes through a vector register, unchanged.
#[inline(always)]
pub fn from_lanes<T: Lane, const N: usize>(lane: impl Fn(usize) -> T) -> [T; N] {
    const { assert!(N <= 16) };
    let mut lanes = [T::default(); N];
    unrolled!(at < N => lanes[at] = lane(at));
    in_registers(lanes)
}

/// Joins eight lanes pairwise, in three steps. A compiler often leaves a plain fold lane by lane.
#[inline(always)]
pub fn reduce<T: Lane>(lanes: [T; 8], join: impl Fn(T, T) -> T) -> T {
    let lanes: [T; 8] = from_lanes(|at| join(lanes[at], lanes[at ^ 4]));
    let lanes: [T; 8] = from_lanes(|at| join(lanes[at], lanes[at ^ 2]));
    join(lanes[0], lanes[1])
}

/// A number in which any bits are valid.
pub trait Lane: Copy + Default {}

impl Lane for i16 {}
impl Lane for u16 {}
impl Lane for i32 {}
impl Lane for u32 {}

/// The same lanes, which the compiler now takes for whole vectors of unknown value.
#[cfg(any(target_arch = "aarch64", target_arch = "x86_64"))]
#[inline(always)]
pub fn in_registers<T: Lane, const N: usize>(mut lanes: [T; N]) -> [T; N] {
    #[cfg(target_arch = "aarch64")]
    use std::arch::aarch64::int16x8_t as Vector;
    use std::arch::asm;
    #[cfg(target_arch = "x86_64")]
    use std::arch::x86_64::__m128i as Vector;
    unrolled!(at < size_of::<[T; N]>() / size_of::<Vector>() => {
        // SAFETY: the vector lies within `lanes`, any bits are valid in both, and the assembly is empty.
        unsafe {
            let place = lanes.as_mut_ptr().cast::<Vector>().add(at);
            let mut vector = place.read_unaligned();
            #[cfg(target_arch = "aarch64")]
            asm!("/* {:v} */", inout(vreg) vector, options(pure, nomem, nostack, preserves_flags));
            #[cfg(target_arch = "x86_64")]
            asm!("/* {} */", inout(xmm_reg) vector, options(pure, nomem, nostack, preserves_flags));
            place.write_unaligned(vector);
        }
    });
    lanes
}

#[cfg(not(any(target_arch = "aarch64", target_arch = "x86_64")))]
#[inline(always)]
pub fn in_registers<T: Lane, const N: usize>(lanes: [T; N]) -> [T; N] {
    lanes
}
