//! Calls for data that comes and goes in pieces.

use crate::decode::StreamDecoder;
use crate::encode::{FrameEncoder, Input, Then};
use crate::error::{Error, Result};
use crate::settings::Settings;
use crate::sink::{Sink, SliceSink};

pub(super) const AFTER_THE_END: Error =
    Error::BadArgument("input was given after the end of the stream");

/// What one streaming call did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The bytes taken from the start of the input.
    pub read: usize,
    /// The bytes put at the start of the output.
    pub written: usize,
    /// Whether a frame, or a flush, is complete, and all its output has been written.
    pub done: bool,
}

impl Step {
    /// Moves what fits of `pending` to the output, and returns how much that was.
    fn deliver(&mut self, pending: &[u8], output: &mut dyn Sink) -> Result<usize> {
        let len = pending.len().min(output.capacity() as usize - self.written);
        output.append(&pending[..len])?;
        self.written += len;
        Ok(len)
    }
}

/// Runs `work` on a coder that has not failed. A failure takes the coder's place, and frees it.
pub(super) fn attempt<C, T>(
    coder: &mut Result<C>,
    work: impl FnOnce(&mut C) -> Result<T>,
) -> Result<T> {
    work(coder.as_mut().map_err(|error| *error)?).inspect_err(|&error| *coder = Err(error))
}

/// Compresses a stream into one frame: the same bytes as [`compress`](crate::compress) gives.
///
/// Output comes a block at a time, and a block is up to 256 MiB of input, or ends at a
/// [flush](Encoder::flush). A call that is given several blocks' worth works on them at once. After a failure every later call repeats it.
pub struct Encoder<'a> {
    frame: Result<FrameEncoder<'a>>,
}

impl<'a> Encoder<'a> {
    /// An encoder at the start of its frame.
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        Ok(Self { frame: Ok(FrameEncoder::new(settings, None)?) })
    }

    /// Works until all of `input` is taken or `output` is full. With `last`, the stream ends after
    /// `input`; call again with what was not read, and `last`, until the step is done.
    pub fn encode(&mut self, input: &[u8], output: &mut [u8], last: bool) -> Result<Step> {
        self.encode_to(
            input,
            &mut SliceSink::new(output),
            if last { Then::Finish } else { Then::Wait },
        )
    }

    /// Like [`Encoder::encode`], and then ends the block, so that a decoder can give all the input so
    /// far. Call again with what was not read until the step is done. The frame goes on, and later
    /// blocks still copy from earlier ones.
    pub fn flush(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step> {
        self.encode_to(input, &mut SliceSink::new(output), Then::Flush)
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.frame.as_ref().is_ok_and(FrameEncoder::has_ended)
    }

    pub(crate) fn encode_to(
        &mut self,
        input: &[u8],
        output: &mut dyn Sink,
        then: Then,
    ) -> Result<Step> {
        if self.has_ended() && !input.is_empty() {
            return Err(AFTER_THE_END);
        }
        let (mut rest, mut step) = (Input::Slice(input), Step::default());
        let deliver = &mut |bytes: &[u8]| step.deliver(bytes, output);
        let done = attempt(&mut self.frame, |frame| frame.encode(&mut rest, then, deliver))?;
        Ok(Step { read: input.len() - rest.known_len(), done, ..step })
    }
}

/// Decompresses a stream of one or more frames. It hands out only bytes that passed their checksum.
///
/// After an error every later call repeats it.
pub struct Decoder<'a> {
    stream: Result<StreamDecoder<'a>>,
    error_offset: u64,
}

impl<'a> Decoder<'a> {
    /// A decoder at the start of a stream.
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        Ok(Self { stream: Ok(StreamDecoder::new(settings)?), error_offset: 0 })
    }

    /// After an error, its offset in the stream: that of the header or the block that has it, or of the
    /// end if that comes too early.
    pub fn error_offset(&self) -> u64 {
        self.error_offset
    }

    /// Runs `work` on the stream, and notes where it fails.
    pub(super) fn attempt<T>(
        &mut self,
        work: impl FnOnce(&mut StreamDecoder<'a>) -> Result<T>,
    ) -> Result<T> {
        attempt(&mut self.stream, |stream| {
            work(stream).inspect_err(|&error| self.error_offset = stream.offset_of(error))
        })
    }

    pub(super) fn pending(&self) -> &[u8] {
        self.stream.as_ref().map_or(&[], StreamDecoder::pending)
    }

    /// Works until all of `input` is taken, `output` is full or a frame ends. A step that is done has
    /// read nothing beyond its frame; call again with the rest to decode the next.
    ///
    /// With `last`, the stream ends after `input`, and ending inside a frame is [`Error::Truncated`].
    pub fn decode(&mut self, input: &[u8], output: &mut [u8], last: bool) -> Result<Step> {
        self.decode_to(input, &mut SliceSink::new(output), last)
    }

    pub(crate) fn decode_to(
        &mut self,
        input: &[u8],
        output: &mut dyn Sink,
        last: bool,
    ) -> Result<Step> {
        let mut step = Step::default();
        match self.attempt(|stream| decode(stream, input, output, last, &mut step)) {
            // Good bytes are not lost to a later fault: the next call reports that.
            Err(error) if step.written == 0 => Err(error),
            _ => Ok(step),
        }
    }
}

fn decode(
    stream: &mut StreamDecoder,
    input: &[u8],
    output: &mut dyn Sink,
    last: bool,
    step: &mut Step,
) -> Result<()> {
    loop {
        if !stream.pending().is_empty() {
            match step.deliver(stream.pending(), output)? {
                0 => return Ok(()),
                len => stream.consume(len)?,
            }
        } else if stream.is_between_frames() && (input.is_empty() || step.read + step.written > 0) {
            step.done = true;
            return Ok(());
        } else if step.read < input.len() {
            step.read += stream.push(&input[step.read..])?;
        } else {
            return if last { Err(Error::Truncated) } else { Ok(()) };
        }
    }
}
