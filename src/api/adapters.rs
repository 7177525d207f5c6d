//! `Write` and `Read` over the streaming coders.

use std::io::{self, BufRead, Read, Write};

use super::streaming::{AFTER_THE_END, Decoder, attempt};
use crate::decode::StreamDecoder;
use crate::encode::{FrameEncoder, Input, Then};
use crate::error::{Error, LocatedError, Result};
use crate::settings::Settings;

/// It has another kind than the write's own error, so that a loop which retries after `WouldBlock` ends.
const WRITE_FAILED: Error =
    Error::BadArgument("an earlier write failed, so the stream cannot go on");

/// Compresses what is written to it into one frame in `W`.
///
/// Call [`Writer::finish`] at the end. A writer that is only dropped leaves a frame that decoders
/// report as truncated, so that a cut-off stream cannot pass for a whole one.
///
/// ```
/// use std::io::{Read, Write};
/// let settings = lzlfs::Settings::new();
/// let mut writer = lzlfs::Writer::new(Vec::new(), &settings)?;
/// writer.write_all(b"again and again")?;
/// let packed = writer.finish()?;
///
/// let mut text = String::new();
/// lzlfs::Reader::new(&packed[..], &settings)?.read_to_string(&mut text)?;
/// assert_eq!(text, "again and again");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Writer<'a, W> {
    inner: W,
    frame: Result<FrameEncoder<'a>>,
}

impl<'a, W: Write> Writer<'a, W> {
    /// A writer at the start of its frame.
    pub fn new(inner: W, settings: &Settings<'a>) -> Result<Self> {
        Ok(Self { inner, frame: Ok(FrameEncoder::new(settings, None)?) })
    }

    /// Compresses all the rest of `input`, and ends the frame. This is the fastest way: with several threads,
    /// reading, parsing, coding and writing overlap. Both `input` and `W` are used on this thread only.
    /// [`Self::finish`] then flushes the inner writer and gives it back.
    ///
    /// If a read fails, as with [`io::ErrorKind::WouldBlock`], no byte is lost and the frame stays open, so
    /// the writer can be flushed and the call repeated. If a write fails, so does every later call.
    pub fn finish_from(&mut self, mut input: impl Read) -> io::Result<()> {
        self.check_open()?;
        let mut input = Input::stream(&mut input);
        if let Err(error) = self.encode(&mut input, Then::Finish) {
            if self.frame.is_ok() {
                self.frame = Err(WRITE_FAILED);
            }
            return Err(error);
        }
        input.into_result()
    }

    /// Ends the frame, flushes it, and gives the inner writer back.
    pub fn finish(mut self) -> io::Result<W> {
        self.encode(&mut Input::Slice(&[]), Then::Finish)?;
        self.inner.flush()?;
        Ok(self.inner)
    }

    /// How often the new data has outgrown its budget. Each time, the writer forgot all before it.
    pub fn restarts(&self) -> u64 {
        self.frame.as_ref().map_or(0, FrameEncoder::restarts)
    }

    fn check_open(&self) -> Result<()> {
        if self.frame.as_ref().is_ok_and(FrameEncoder::has_ended) {
            Err(AFTER_THE_END)
        } else {
            Ok(())
        }
    }

    /// After a failed write the encoder keeps what is not written, so the call can be repeated.
    fn encode(&mut self, input: &mut Input, then: Then) -> io::Result<()> {
        let (Self { inner, frame }, mut failure) = (self, None);
        let mut deliver = |bytes: &[u8]| {
            while failure.is_none() {
                match inner.write(bytes) {
                    Ok(0) => failure = Some(io::ErrorKind::WriteZero.into()),
                    Ok(len) => return Ok(len),
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    Err(error) => failure = Some(error),
                }
            }
            Ok(0)
        };
        attempt(frame, |frame| frame.encode(input, then, &mut deliver))?;
        failure.map_or(Ok(()), Err)
    }
}

impl<W: Write> Write for Writer<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.check_open()?;
        let mut rest = Input::Slice(bytes);
        let result = self.encode(&mut rest, Then::Wait);
        match bytes.len() - rest.known_len() {
            // A write that returns an error has taken nothing, so the next call tries the output again.
            taken @ 1.. if self.frame.is_ok() => Ok(taken),
            _ => result.map(|()| 0),
        }
    }

    /// Ends the block and writes it, so that a decoder can give all the bytes so far. Later blocks still
    /// copy from earlier ones, but each flush costs some bytes.
    fn flush(&mut self) -> io::Result<()> {
        self.encode(&mut Input::Slice(&[]), Then::Flush)?;
        self.inner.flush()
    }
}

/// Reads the decompressed bytes of all the frames in `R`. Wrap a file in an [`io::BufReader`].
///
/// A fault in the data is an [`io::Error`] that holds an [`Error`].
pub struct Reader<'a, R> {
    inner: R,
    decoder: Decoder<'a>,
}

impl<'a, R: BufRead> Reader<'a, R> {
    /// A reader at the start of a stream.
    pub fn new(inner: R, settings: &Settings<'a>) -> Result<Self> {
        Ok(Self { inner, decoder: Decoder::new(settings)? })
    }

    /// After an error in the data, its offset: see [`Decoder::error_offset`].
    pub fn error_offset(&self) -> u64 {
        self.decoder.error_offset()
    }

    /// Decompresses all the rest into `out`. This is the fastest way: with several threads, reading,
    /// decoding and writing overlap. Both `R` and `out` are used on this thread only.
    ///
    /// It reads some blocks ahead, so a read that blocks holds output back. If a read fails, as with
    /// [`io::ErrorKind::WouldBlock`], all complete blocks are written first, and the call can be repeated.
    /// If a write fails, so does every later call.
    pub fn write_to(&mut self, out: &mut impl Write) -> io::Result<()> {
        let mut failure = None;
        let mut emit =
            |bytes: &[u8]| out.write_all(bytes).map_err(|error| keep(&mut failure, error));
        let result = self.decoder.attempt(|stream| {
            while let pending @ [_, ..] = stream.pending() {
                emit(pending)?;
                stream.consume(pending.len())?;
            }
            stream.decode_all(&mut self.inner, &mut emit)
        });
        failure.map_or_else(|| result?, Err)
    }

    /// Gives the inner reader back.
    pub fn into_inner(self) -> R {
        self.inner
    }
}

impl<R: BufRead> BufRead for Reader<'_, R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.decoder.attempt(|stream| Ok(stream.pending().is_empty()))? {
            let input = self.inner.fill_buf()?;
            if input.is_empty() {
                let ended = |stream: &mut StreamDecoder| {
                    stream.is_between_frames().then_some(()).ok_or(Error::Truncated)
                };
                self.decoder.attempt(ended)?;
                break;
            }
            let taken = self.decoder.attempt(|stream| stream.push(input))?;
            self.inner.consume(taken);
        }
        Ok(self.decoder.pending())
    }

    fn consume(&mut self, len: usize) {
        // The next read reports a failure.
        let _ = self.decoder.attempt(|stream| stream.consume(len.min(stream.pending().len())));
    }
}

impl<R: BufRead> Read for Reader<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}

/// Keeps the error of a write for the present call, and gives the one for all later calls.
pub(super) fn keep(failure: &mut Option<io::Error>, error: io::Error) -> Error {
    *failure = Some(error);
    WRITE_FAILED
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Truncated => io::ErrorKind::UnexpectedEof,
            Error::NotLzlfs | Error::Corrupt(_) | Error::TrailingData => io::ErrorKind::InvalidData,
            Error::Unsupported { .. } => io::ErrorKind::Unsupported,
            // Holding the error would take one more allocation, which aborts if it fails.
            Error::OutOfMemory => return io::ErrorKind::OutOfMemory.into(),
            Error::Io { code: Some(code), .. } => return Self::from_raw_os_error(code),
            Error::Io { kind, .. } => kind,
            Error::MemoryLimit { .. } | Error::ArchiveTooLarge { .. } => io::ErrorKind::OutOfMemory,
            Error::BadArgument(_) | Error::NotArchive => io::ErrorKind::InvalidInput,
            _ => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

/// Damage keeps its offset, so the inner error is then a [`LocatedError`].
impl From<LocatedError> for io::Error {
    fn from(located: LocatedError) -> Self {
        let plain = Self::from(located.error);
        if located.offset.is_some() { Self::new(plain.kind(), located) } else { plain }
    }
}
