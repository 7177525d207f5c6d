"""Input that comes a little at a time: a log that is flushed."""

import ctypes
import subprocess
import sys
from collections.abc import Iterator

from . import generated
from .measure import PACKED, Row
from .pipes import PIPE_SIZE
from .places import LZLFS
from .tables import find, table

FLUSH_SIZE, FLUSHES = 64 << 10, 128


class ZstdBuffer(ctypes.Structure):
    """ZSTD_inBuffer and ZSTD_outBuffer."""

    _fields_ = (("start", ctypes.c_char_p), ("size", ctypes.c_size_t), ("pos", ctypes.c_size_t))


def flushed_by_zstd(pieces: list[bytes]) -> bytes:
    """At the default level, 3. zstd's command cannot flush, so this calls its library."""
    zstd, (flush, end) = ctypes.CDLL("libzstd.so.1"), (1, 2)
    zstd.ZSTD_createCCtx.restype = ctypes.c_void_p
    context, packed = ctypes.c_void_p(zstd.ZSTD_createCCtx()), bytearray()
    room = ctypes.create_string_buffer(2 * FLUSH_SIZE)
    for piece, directive in [*((piece, flush) for piece in pieces), (b"", end)]:
        output = ZstdBuffer(ctypes.cast(room, ctypes.c_char_p), len(room))
        buffers = map(ctypes.byref, [output, ZstdBuffer(piece, len(piece))])
        if zstd.ZSTD_compressStream2(context, *buffers, directive):
            sys.exit("zstd did not flush")
        packed += room.raw[: output.pos]
    zstd.ZSTD_freeCCtx(context)
    if subprocess.check_output(["zstd", "-dc"], input=packed) != b"".join(pieces):
        sys.exit("zstd did not restore the log")
    return bytes(packed)


def flushed_by_lzlfs(pieces: list[bytes], level: int) -> bytes:
    """A piece is written only when a decoder has given back the one before, so each is flushed."""
    pipe, command = subprocess.PIPE, [str(LZLFS), f"-{level}", "-T1", "--flush-timeout=10"]
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe, pipesize=PIPE_SIZE) as encoder,
        subprocess.Popen(["tee", PACKED], stdin=encoder.stdout, stdout=pipe) as tee,
        subprocess.Popen(["timeout", "120", LZLFS, "-d"], stdin=tee.stdout, stdout=pipe) as decoder,
    ):
        assert encoder.stdin and decoder.stdout
        with encoder.stdin:
            for piece in pieces:
                encoder.stdin.write(piece)
                encoder.stdin.flush()
                if decoder.stdout.read(len(piece)) != piece:
                    sys.exit("a flushed piece did not come back")
    if encoder.returncode or decoder.returncode:
        sys.exit("the flushed stream did not end well")
    return PACKED.read_bytes()


def flushes() -> Iterator[Row]:
    log = generated.access_log(FLUSH_SIZE * FLUSHES)
    pieces = [log[at : at + FLUSH_SIZE] for at in range(0, len(log), FLUSH_SIZE)]
    whole = subprocess.check_output(["zstd", "-3"], input=log)
    yield {"tool": "zstd -3", "size": len(flushed_by_zstd(pieces)), "whole": len(whole)}
    for level in [1, 3, 6]:
        whole = subprocess.check_output([LZLFS, f"-{level}"], input=log)
        size = len(flushed_by_lzlfs(pieces, level))
        yield {"tool": f"lzlfs -{level}", "size": size, "whole": len(whole)}


def flushes_table(rows: list[Row]) -> str:
    zstd = find(rows, tool="zstd -3")["size"]
    cells = (
        [row["tool"], f"{row['size']:,}", f"{row['size'] / zstd:.3f}", f"{row['whole']:,}"]
        for row in rows
    )
    return table(["Tool", "Bytes", "To zstd -3", "Bytes with no flush"], cells)
