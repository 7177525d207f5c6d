"""Files beneath a compressed file that fail, stall or cannot seek."""

import io
import os
import random
import signal
import socket
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import run

import lzlfs

NOISE = random.Random(1).randbytes(1_000_000)


class FailsOnce(io.BytesIO):
    error = None

    def write(self, data):
        error, self.error = self.error, None
        if error:
            raise error
        return super().write(data)


def test_a_writer_does_not_go_on_after_a_gap():
    target = FailsOnce()
    file = lzlfs.open(target, "wb")
    file.write(b"kept"), file.flush(), file.write(b"lost")
    target.error = TimeoutError
    with pytest.raises(TimeoutError):
        file.flush()
    for call in [lambda: file.write(b"more"), file.flush, file.close]:
        with pytest.raises(lzlfs.LZLFSError, match="incomplete"):
            call()
    assert file.closed and lzlfs.LZLFSDecompressor().decompress(target.getvalue()) == b"kept"


@pytest.mark.parametrize("error", [BrokenPipeError, KeyboardInterrupt])
def test_closing_does_not_replace_the_files_exception(error):
    target = FailsOnce()
    target.error = error
    with pytest.raises(error), lzlfs.open(target, "wt", encoding="ascii") as file:
        print("text", file=file, flush=True)
    assert file.closed


def test_a_full_disk_loses_nothing_once_there_is_room(here):
    program = """if True:
        import lzlfs, random, resource
        usual = resource.getrlimit(resource.RLIMIT_FSIZE)
        with lzlfs.open("file", "wb", level=1) as file:
            file.write(random.Random(1).randbytes(1_000_000))
            resource.setrlimit(resource.RLIMIT_FSIZE, (5000, usual[1]))
            try:
                file.flush()
            except OSError:
                resource.setrlimit(resource.RLIMIT_FSIZE, usual)
                file.write(b"more")
        """
    run(sys.executable, "-c", program)
    assert lzlfs.decompress((here / "file").read_bytes()) == NOISE + b"more"


def test_an_interrupt_while_a_pipe_is_full_loses_nothing():
    def interrupt(*_):
        output.append(pool.submit(source.read))
        raise KeyboardInterrupt

    (reading, writing), output = os.pipe(), []
    usual = signal.signal(signal.SIGALRM, interrupt)
    with open(reading, "rb") as source, ThreadPoolExecutor() as pool:
        with open(writing, "wb", 0) as target, lzlfs.open(target, "wb", level=1) as file:
            file.write(NOISE)
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.2)
                file.flush()
            signal.signal(signal.SIGALRM, usual)
        assert lzlfs.decompress(output[0].result()) == NOISE


def test_a_socket_that_does_not_block_is_refused():
    near, far = socket.socketpair()
    near.setblocking(False)
    with near, far, near.makefile("wb", 0) as target:
        file = lzlfs.open(target, "wb", level=1)
        file.write(NOISE)
        with pytest.raises(BlockingIOError):
            file.close()


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("mode", ["rb", "rwb"])
def test_a_reader_gets_what_is_flushed_without_waiting_for_more(mode, threads):
    near, far = socket.socketpair()
    far.settimeout(5)
    with near, far, near.makefile("wb") as target, far.makefile(mode) as source:
        reader = lzlfs.open(source, "rt", encoding="ascii", threads=threads)
        with reader, lzlfs.open(target, "wt", encoding="ascii") as writer:
            for line in ["one\n", "two\n"]:
                writer.write(line), writer.flush()
                assert reader.readline() == line


def test_reading_straight_through_does_not_seek():
    class Download(io.BytesIO):
        """As fsspec's HTTPStreamFile, it claims that it can seek."""

        def seek(self, *where):
            raise ValueError("cannot seek")

    assert lzlfs.open(Download(lzlfs.compress(NOISE, level=1))).read() == NOISE


def test_a_member_of_a_tar_stream_can_be_read():
    packed, member = lzlfs.compress(b"data"), tarfile.TarInfo("member")
    member.size = len(packed)
    source = io.BytesIO(member.tobuf() + packed + bytes(2048))
    with tarfile.open(fileobj=source, mode="r|") as tar:
        assert lzlfs.open(tar.extractfile(tar.next())).read() == b"data"


def frames():
    return b"".join(
        lzlfs.compress(NOISE[n : n + 250_000], level=1) for n in range(0, 10**6, 250_000)
    )


def test_a_short_seek_passes_over_damage():
    packed = bytearray(frames())
    packed[300_000] ^= 1
    with lzlfs.open(io.BytesIO(packed)) as file:
        file.read(10)
        for position in [900_000, 245_000]:
            assert file.seek(position) == position
            assert file.read(10) == NOISE[position : position + 10]


def test_a_seek_that_raises_has_not_moved():
    class Source(io.BytesIO):
        def read(self, size):
            if errors and self.tell() > 300_000:
                raise errors.pop()
            return super().read(min(size, 50_000))

    errors = [TimeoutError]
    with lzlfs.open(Source(frames())) as file:
        file.read(10)
        with pytest.raises(TimeoutError):
            file.seek(900_000)
        assert file.tell() == 10
        file.seek(245_000)
        assert file.read() == NOISE[245_000:]
