//! One measured run, in a child process.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::Read;
use std::process::{Command, Stdio};

use libsais_sys::libsais::{libsais, libsais_lcp, libsais_plcp};
use lzlfs::{Parser, Settings};

use crate::{Result, inputs, naive};

/// The first argument of a child.
pub const CHILD: &str = "child";

/// The input that is generated, not read.
pub const FIBONACCI: &str = "fibonacci";

/// A method to run on the first `len` bytes of an input.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub method: &'a str,
    pub input: &'a str,
    pub len: usize,
}

#[derive(Clone, Copy)]
pub struct Measurement {
    pub seconds: f64,
    /// The most resident memory, in bytes.
    pub peak: u64,
    pub factors: usize,
}

impl Measurement {
    /// What [`Self::merge`] starts from.
    pub const NONE: Self = Self { seconds: f64::INFINITY, peak: 0, factors: 0 };

    /// The better time and the worse memory.
    pub fn merge(self, other: Self) -> Self {
        Self { seconds: self.seconds.min(other.seconds), peak: self.peak.max(other.peak), ..other }
    }
}

impl Job<'_> {
    /// Runs the job in a new process.
    pub fn run(self) -> Result<Measurement> {
        let output = Command::new(std::env::current_exe()?)
            .args([CHILD, self.method, self.input, &self.len.to_string()])
            .stderr(Stdio::inherit())
            .output()?;
        let report = String::from_utf8(output.stdout)?;
        let [seconds, peak, factors] = report.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(format!("{} on {}: {}", self.method, self.input, output.status).into());
        };
        Ok(Measurement {
            seconds: seconds.parse()?,
            peak: peak.parse()?,
            factors: factors.parse()?,
        })
    }

    /// Runs the job, and prints what [`Self::run`] reads.
    pub fn run_here(self) -> Result<()> {
        let text = self.load()?;
        let parse = |parser| lzlfs::factorize(&text, &Settings::new().parser(parser));
        let (start, _) = usage();
        let factors = match self.method {
            "exact" => parse(Parser::Exact)?,
            "suffix-tree" => parse(Parser::SuffixTree)?,
            "simplified" => parse(Parser::Simplified)?,
            "naive" => naive::parse(&text, 2, None),
            "libsais" => suffix_and_lcp_arrays(&text).map(|()| Vec::new())?,
            method => return Err(format!("no method is called {method}").into()),
        };
        let (end, peak) = usage();

        let residual = lzlfs::residual(&text, &factors)?;
        assert!(lzlfs::restore(&factors, &residual, text.len())? == text);
        println!("{} {peak} {}", end - start, factors.len());
        Ok(())
    }

    fn load(self) -> Result<Vec<u8>> {
        if self.input == FIBONACCI {
            return Ok(inputs::fibonacci(self.len));
        }
        let mut text = vec![0; self.len];
        File::open(self.input)?.read_exact(&mut text)?;
        Ok(text)
    }
}

/// The baseline at its fastest: on huge pages, as the parser's arrays are, and with the LCP array
/// written over the suffix array.
fn suffix_and_lcp_arrays(text: &[u8]) -> Result<()> {
    let len = i32::try_from(text.len())?;
    let mut arrays = [(); 2].map(|()| Vec::<i32>::with_capacity(text.len()));
    let [suffixes, permuted] = arrays.each_mut().map(Vec::as_mut_ptr);
    #[cfg(target_os = "linux")]
    for start in [suffixes, permuted] {
        // SAFETY: the advice changes no byte and no permission.
        unsafe {
            let lead = start.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let size = lead + text.len() * size_of::<i32>();
            libc::madvise(start.wrapping_byte_sub(lead).cast(), size, libc::MADV_HUGEPAGE);
        }
    }
    // SAFETY: both arrays have room for `len` items, and each call runs only if the one that fills
    // its input has succeeded. libsais allows the LCP array to be the suffix array.
    let succeeded = unsafe {
        libsais(text.as_ptr(), suffixes, len, 0, std::ptr::null_mut()) == 0
            && libsais_plcp(text.as_ptr(), suffixes, permuted, len) == 0
            && libsais_lcp(permuted, suffixes, suffixes, len) == 0
    };
    if succeeded { Ok(()) } else { Err("libsais failed".into()) }
}

/// This process's CPU seconds and peak resident bytes so far.
fn usage() -> (f64, u64) {
    // SAFETY: zeros are valid for both structures, which the calls only write to.
    let (time, usage) = unsafe {
        let (mut time, mut usage): (libc::timespec, libc::rusage) = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time);
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        (time, usage)
    };
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    (time.tv_sec as f64 + time.tv_nsec as f64 / 1e9, usage.ru_maxrss as u64 * unit)
}
