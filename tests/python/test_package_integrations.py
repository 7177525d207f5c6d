"""The package under numcodecs, Zarr, fsspec and pandas."""

import json
import re
import sys
from pathlib import Path

import fsspec
import numcodecs
import numpy
import pytest
from conftest import ROOT, run

import lzlfs
import lzlfs.fsspec


def example(heading):
    """The Python code under a heading of the manual."""
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    return re.search(rf"## {heading}\n.*?```python\n(.*?)```", manual, re.DOTALL)[1]


def test_numcodecs():
    codec = numcodecs.get_codec({"id": "lzlfs", "level": 2})
    numbers = numpy.tile(numpy.arange(1000.0), 10)
    packed = codec.encode(numbers)
    assert codec.get_config() == {"id": "lzlfs", "level": 2} and len(packed) < 8000
    assert codec.decode(packed) == numbers.tobytes()
    assert (codec.decode(packed, out=numpy.empty_like(numbers)) == numbers).all()


def test_fsspec(here):
    lzlfs.fsspec.register()
    with fsspec.open("file.lzlfs", "wt", compression="infer") as file:
        file.write("some text")
    assert lzlfs.decompress(Path("file.lzlfs").read_bytes()) == b"some text"
    with fsspec.open("file.lzlfs", "rt", compression="lzlfs") as file:
        assert file.read() == "some text"


@pytest.mark.parametrize(
    "dtype", ["M8[ns]", "m8[D]", [("t", "M8[s]"), ("x", "f4")], [("a", [("d", "m8[s]", 2)])]]
)
@pytest.mark.parametrize("order", ["C", "F"])
def test_numcodecs_takes_times(dtype, order):
    codec = numcodecs.get_codec({"id": "lzlfs"})
    raw = (bytes(range(100)) * 100)[: 600 * numpy.dtype(dtype).itemsize]
    array = numpy.frombuffer(raw, dtype).reshape(20, 30, order=order)
    packed, out = codec.encode(array), numpy.zeros_like(array)
    assert codec.decode(packed) == raw
    assert codec.decode(packed, out=out) is out and out.tobytes(order) == raw


def test_numcodecs_refuses_pointers():
    codec = numcodecs.get_codec({"id": "lzlfs"})
    for dtype in [object, [("name", object)]]:
        with pytest.raises(TypeError, match="object"):
            codec.encode(numpy.zeros(4, dtype))
        with pytest.raises(TypeError, match="object"):
            codec.decode(codec.encode(b"x" * 32), out=numpy.zeros(4, dtype))


def test_zarr_in_both_formats(here):
    """The process has not imported lzlfs, so Zarr has only the entry points to go by."""
    more = """
import numpy, pytest
numbers = numpy.arange(10_000) % 100
named = {"name": "lzlfs", "configuration": {"level": 2}}
for format, codec in [(2, {"id": "lzlfs", "level": 2}), (3, named)]:
    for dtype in ["i4", "M8[s]", [("t", "M8[s]"), ("x", "f4")]]:
        data, path = numbers.astype(dtype), f"{format}-{numpy.dtype(dtype).kind}"
        zarr.create_array(path, data=data, chunks=(4000,), compressors=codec, zarr_format=format)
        assert (zarr.open_array(path)[:] == data).all()
assert (zarr.open_array("three.zarr")[:] == 7).all() and (zarr.open_array("two.zarr")[:] == 7).all()

from lzlfs.zarr import LZLFSCodec
codec = LZLFSCodec(level=numpy.int8(1))
zarr.create_array("shards", data=numbers, chunks=(1000,), shards=(5000,), compressors=codec)
assert (zarr.open_array("shards")[4500:5500] == numbers[4500:5500]).all()
assert zarr.open_array("shards").compressors == (LZLFSCodec(1),)
assert LZLFSCodec.from_dict({"name": "lzlfs"}) == LZLFSCodec(6)
pytest.raises(ValueError, LZLFSCodec, 10).match("level")
"""
    run(sys.executable, "-c", example("Zarr") + more)
    chunk = (numpy.arange(4000, dtype="i4") % 100).tobytes()
    for name in ["2-i/0", "3-i/c/0"]:
        assert Path(name).read_bytes() == lzlfs.compress(chunk, level=2)
    metadata = json.loads(Path("3-i/zarr.json").read_text())
    assert metadata["codecs"][-1] == {"name": "lzlfs", "configuration": {"level": 2}}


def test_archives_and_patches_as_the_manual_shows(here, versions):
    old, new = versions[:50_000], versions[1000:51_000]
    Path("monday.tar").write_bytes(old)
    Path("base.img").write_bytes(old)
    names = {"lzlfs": lzlfs, "data": new, "images": [old, new]}
    exec(example("Archives") + example("Damage") + example("Patches"), names)  # noqa: S102
    assert names["lost"] == [] and Path("tuesday.tar").read_bytes() == new
    assert (names["latest"], names["start"], names["image"]) == (new, old[:512], old)


def test_pandas_as_the_manual_shows(here):
    names = {}
    exec(example("pandas"), names)  # noqa: S102
    assert lzlfs.decompress(Path("x.csv.lzlfs").read_bytes()) == b"city,visits\nOslo,3\nLima,5\n"
    assert names["again"].equals(names["table"])
