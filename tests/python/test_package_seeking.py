"""Seeking in compressed files, and flushing them."""

import io
import random
import sys
import tarfile
from pathlib import Path

import pytest
from conftest import CLI, run

import lzlfs
from lzlfs._library import lib

pytestmark = pytest.mark.usefixtures("here")


class Counted(io.BytesIO):
    taken = 0

    def read(self, size=-1):
        data = super().read(size)
        self.taken += len(data)
        return data


class Pipe:
    def __init__(self, data):
        self.read = io.BytesIO(data).read


@pytest.fixture(scope="module")
def noise():
    return random.Random(1).randbytes(12 << 20)


def decodable(packed):
    return lzlfs.LZLFSDecompressor().decompress(packed)


@pytest.mark.parametrize("seekable", [False, True])
def test_a_file_seeks_like_its_bytes(versions, seekable):
    packed = lzlfs.compress(versions, level=1, seekable=seekable)
    source, plain, generator = io.BytesIO(b"skip" + packed * 2), versions * 2, random.Random(1)
    source.seek(4)
    with lzlfs.open(source) as file:
        position = 0
        for _ in range(200):
            whence = generator.randrange(3)
            start = [0, position, len(plain)][whence]
            target = generator.choice([0, position + 9000, generator.randrange(len(plain) + 9999)])
            position = min(target, len(plain))
            assert file.seek(target - start, whence) == position
            size = generator.choice([0, 10, 20_000, 400_000])
            assert file.read(size) == plain[position : position + size]
            position = min(position + size, len(plain))
            assert file.tell() == position
    assert lzlfs.open(Pipe(packed)).read() == versions


def test_the_option_is_the_commands(versions):
    with lzlfs.open("file", "wb", level=1, seekable=True) as file:
        file.write(versions)
    assert Path("file").read_bytes() == run(CLI, "-1", "--seekable", input=versions).stdout


def test_reading_straight_through_uses_the_stream_decoder(monkeypatch, noise):
    function, ranges = lib.lzlfs_read, []
    monkeypatch.setattr(lib, "lzlfs_read", lambda *a: ranges.append(a[1]) or function(*a))
    with lzlfs.open(io.BytesIO(lzlfs.compress(noise, level=1))) as file:
        for _ in range(2):
            assert b"".join(iter(lambda: file.read(5000), b"")) == noise
            assert file.seek(0, io.SEEK_END) == len(noise) and file.seek(0) == 0
    assert not [offset for offset in ranges if 1 << 18 <= offset < len(noise)]


def test_reading_a_seekable_file_straight_through_reads_it_once(noise):
    source = Counted(lzlfs.compress(noise, level=1, seekable=True))
    with lzlfs.open(source) as file:
        assert b"".join(iter(lambda: file.read(5000), b"")) == noise
    assert source.taken < 1.1 * len(noise)


def test_tarfile_takes_one_member_and_reads_little(noise):
    members = {f"part{n}": noise[n << 22 : (n + 1) << 22] for n in range(2)}
    members |= {"wanted": b"a small file\n", "last": noise[2 << 22 :]}
    packed = io.BytesIO()
    file = lzlfs.open(packed, "wb", level=1, seekable=True)
    with file, tarfile.open(fileobj=file, mode="w") as tar:
        for name, data in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            tar.addfile(info, io.BytesIO(data))
    source = Counted(packed.getvalue())
    with lzlfs.open(source) as file, tarfile.open(fileobj=file) as tar:
        assert tar.extractfile("wanted").read() == members["wanted"]
    assert source.taken < len(noise) / 3


def test_dask_workers_read_ranges_through_fsspec(noise):
    Path("noise.lzlfs").write_bytes(lzlfs.compress(noise, level=1, seekable=True))
    Path("program.py").write_text("""if __name__ == "__main__":
        import os, sys
        from distributed import Client, LocalCluster

        def read(offset):
            import fsspec, lzlfs.fsspec
            lzlfs.fsspec.register()
            with fsspec.open("noise.lzlfs", compression="infer") as file:
                file.seek(offset)
                return os.getpid(), file.read(5000)

        cluster = LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        )
        with cluster, Client(cluster) as client:
            client.wait_for_workers(2)
            workers = zip([11_000_000, 5_000_000], client.nthreads())
            done = client.gather([client.submit(read, at, workers=[w]) for at, w in workers])
        assert len({process for process, _ in done}) == 2
        sys.stdout.buffer.write(b"".join(data for _, data in done))
        """)
    output = run(sys.executable, "program.py").stdout
    assert output == noise[11_000_000:11_005_000] + noise[5_000_000:5_005_000]


def test_damage_states_its_offset_and_spares_the_rest(noise):
    packed = bytearray(lzlfs.compress(noise, level=1, seekable=True))
    packed[5 << 20] ^= 1
    with pytest.raises(lzlfs.CorruptError, match=r"at byte \d{7} of the input"):
        lzlfs.decompress(packed)
    with lzlfs.open(io.BytesIO(packed)) as file:
        for _ in range(2):
            with pytest.raises(lzlfs.CorruptError, match=r"at byte [45]\d{6} of the input"):
                file.read()
        assert 4 << 20 <= file.tell() <= 5 << 20
        file.seek(6 << 20)
        assert file.read() == noise[6 << 20 :]


@pytest.mark.parametrize("seekable", [False, True])
def test_a_cut_file_has_no_end(versions, seekable):
    packed = lzlfs.compress(versions, level=1, seekable=seekable)[:-1]
    for read in [
        lambda: lzlfs.decompress(packed),
        lambda: lzlfs.open(Pipe(packed)).read(),
        lambda: lzlfs.open(io.BytesIO(packed)).read(),
        lambda: lzlfs.open(io.BytesIO(packed)).seek(0, io.SEEK_END),
    ]:
        with pytest.raises(lzlfs.TruncatedError, match=f"at byte {len(packed)} "):
            read()


@pytest.mark.parametrize("exception", [OSError, KeyboardInterrupt, StopIteration])
def test_an_exception_of_the_file_comes_out_as_itself(noise, exception):
    class Source(io.BytesIO):
        def read(self, size):
            if errors and self.tell() > 8 << 20:
                raise errors.pop()
            return super().read(size)

    errors, error = [], exception()
    with lzlfs.open(Source(lzlfs.compress(noise, level=1, seekable=True))) as file:
        file.seek(6 << 20)
        errors.append(error)
        with pytest.raises(exception) as caught:
            file.read(4 << 20)
        assert caught.value is error and caught.traceback[-1].name == "read"
        with pytest.raises(lzlfs.LZLFSError, match="lost"):
            file.read(1)
        file.seek(6 << 20)
        assert file.read() == noise[6 << 20 :]


def test_a_file_that_returns_too_much_overruns_no_buffer(versions):
    class Source(io.BytesIO):
        def read(self, size):
            return bytes(size + 1)

    with pytest.raises(OSError, match="asked for"):
        lzlfs.open(Source(lzlfs.compress(versions, level=1))).seek(100)


@pytest.mark.parametrize("seekable", [False, True])
@pytest.mark.parametrize("mode", ["wb", "wt"])
def test_a_flush_puts_all_that_was_written_on_disk(versions, mode, seekable):
    keywords = {"encoding": "ascii"} if mode == "wt" else {}
    with open("log", "wb") as log, lzlfs.open(log, mode, seekable=seekable, **keywords) as file:
        for start, end in [(0, 10), (10, 200_000), (200_000, 200_000), (200_000, 200_001)]:
            before, piece = Path("log").stat().st_size, versions[start:end]
            file.write(piece.decode() if mode == "wt" else piece)
            file.flush()
            assert decodable(Path("log").read_bytes()) == versions[:end]
            assert piece or Path("log").stat().st_size == before
        assert run(CLI, "-dc", "log", status=1).stdout == versions[:end]
    assert decodable(Path("log").read_bytes()) == lzlfs.decompress(Path("log").read_bytes())
    assert len(lzlfs.decompress(Path("log").read_bytes())) == end
    with pytest.raises(ValueError, match="closed"):
        file.flush()


def test_text_mode_adds_no_flush_of_its_own(versions):
    with lzlfs.open("file", "wt", encoding="ascii", level=1) as file:
        file.write(versions[:500].decode())
        assert file.tell() == 500
        file.reconfigure(errors="replace")
        file.write(versions[500:].decode())
    assert Path("file").read_bytes() == lzlfs.compress(versions, level=1)


def test_the_compressor_flushes_a_block_and_keeps_its_history(noise):
    compressor, decompressor = lzlfs.LZLFSCompressor(level=1), lzlfs.LZLFSDecompressor()
    message, sizes = noise[:50_000], []
    for _ in range(3):
        packed = compressor.compress(message) + compressor.flush_block()
        assert decompressor.decompress(packed) == message and compressor.flush_block() == b""
        sizes.append(len(packed))
    assert max(sizes[1:]) < 100
    assert decompressor.decompress(compressor.flush()) == b"" and decompressor.eof
    with pytest.raises(ValueError, match="flushed"):
        compressor.flush_block()


@pytest.mark.parametrize("size", [100, 3 << 20])
@pytest.mark.parametrize("flushes_again", [False, True])
def test_an_interrupted_flush_loses_nothing(monkeypatch, noise, size, flushes_again):
    def interrupted(*arguments):
        monkeypatch.setattr(lib, "lzlfs_flush_stream", function)
        function(*arguments)
        raise KeyboardInterrupt

    function, target = lib.lzlfs_flush_stream, io.BytesIO()
    monkeypatch.setattr(lib, "lzlfs_flush_stream", interrupted)
    with lzlfs.open(target, "wb", level=1) as file:
        file.write(noise[:size])
        with pytest.raises(KeyboardInterrupt):
            file.flush()
        if flushes_again:
            file.flush()
            assert decodable(target.getvalue()) == noise[:size]
    assert lzlfs.decompress(target.getvalue()) == noise[:size]
