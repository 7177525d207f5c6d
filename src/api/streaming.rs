//! Calls for data that comes and goes in pieces.

use crate::decode::StreamDecoder;
use crate::encode::FrameEncoder;
use crate::error::{Error, Result};
use crate::settings::Settings;
use crate::sink::{Sink, SliceSink};

/// What one streaming call did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The bytes taken from the start of the input.
    pub read: usize,
    /// The bytes put at the start of the output.
    pub written: usize,
    /// Whether a frame is complete, and all its output has been written.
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
/// Output comes a block at a time, and a block is up to 256 MiB of input. After a failure every later
/// call repeats it.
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
        self.encode_to(input, &mut SliceSink::new(output), last)
    }

    pub(crate) fn encode_to(
        &mut self,
        input: &[u8],
        output: &mut dyn Sink,
        last: bool,
    ) -> Result<Step> {
        if self.frame.as_ref().is_ok_and(FrameEncoder::has_ended) && !input.is_empty() {
            return Err(Error::BadArgument("input was given after the end of the stream"));
        }
        attempt(&mut self.frame, |frame| encode(frame, input, output, last))
    }
}

fn encode(
    frame: &mut FrameEncoder,
    input: &[u8],
    output: &mut dyn Sink,
    last: bool,
) -> Result<Step> {
    let mut step = Step::default();
    loop {
        if !frame.pending().is_empty() {
            match step.deliver(frame.pending(), output)? {
                0 => return Ok(step),
                len => frame.consume(len),
            }
        } else if step.read < input.len() {
            step.read += frame.push(&input[step.read..])?;
        } else if last && !frame.has_ended() {
            frame.finish()?;
        } else {
            return Ok(Step { done: frame.has_ended(), ..step });
        }
    }
}

/// Decompresses a stream of one or more frames. It hands out only bytes that passed their checksum.
///
/// After an error every later call repeats it.
pub struct Decoder<'a> {
    stream: Result<StreamDecoder<'a>>,
}

impl<'a> Decoder<'a> {
    /// A decoder at the start of a stream.
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        Ok(Self { stream: Ok(StreamDecoder::new(settings)?) })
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
        match attempt(&mut self.stream, |stream| decode(stream, input, output, last, &mut step)) {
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
                len => stream.consume(len),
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
