"""Archives as an fsspec file system, and files on an HTTP server that the tests start."""

import errno
import io
import json
import pickle
import random
import re
import sys
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import fsspec
import pytest
from conftest import ROOT, run

import lzlfs
from lzlfs.fsspec import LZLFSFileSystem

pytestmark = pytest.mark.usefixtures("here")

PART = 1 << 20
PARTS = {f"parts/{n:02}": random.Random(n).randbytes(PART) for n in range(12)}
# What reading one part may fetch. The library reads ahead too, but one block of fsspec's is more.
MOST = 4 * PART


class Handler(BaseHTTPRequestHandler):
    """Serves the server's `files`, whole or by range, and notes the length of each body in `sent`."""

    def do_HEAD(self):
        data = self.server.files.get(self.path)
        if data is None:
            self.send_error(404)
            return b""
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        self.send_response(206 if wanted else 200)
        if wanted:
            start, end = int(wanted[1]), min(int(wanted[2]) + 1, len(data))
            self.send_header("Content-Range", f"bytes {start}-{end - 1}/{len(data)}")
            data = data[start:end]
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        return data

    def do_GET(self):
        body = self.do_HEAD()
        self.server.sent.append(len(body))
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def archive_of(entries):
    file = io.BytesIO()
    for name, data in entries:
        lzlfs.append(file, name, data, level=1)
    return file.getvalue()


@pytest.fixture(scope="module")
def running_server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.files = {"/parts": archive_of(PARTS.items())}
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def server(running_server):
    running_server.sent = []
    return running_server


def test_names_are_paths_within_the_file_system():
    names = ["top", "d/one", "d/e/two", "d.x", "d0", "/abs//x", "./top", "d/one", "both", "both/x"]
    Path("a").write_bytes(archive_of((name, b"%d" % n * 3) for n, name in enumerate(names)))
    fs = LZLFSFileSystem("a")
    assert fs.ls("/", detail=False) == ["abs", "both", "both", "d.x", "d", "d0", "top"]
    one = {"name": "d/one", "size": 3, "type": "file", "number": 7}
    assert fs.ls("lzlfs://d/") == [{"name": "d/e", "size": 0, "type": "directory"}, one]
    assert fs.ls("d/one") == [fs.info("/d/one")] == [one]
    assert fs.glob("d/**/t*") == ["d/e/two"] and fs.isdir("d/e") and fs.isdir("")
    assert fs.find("") == ["abs/x", "both", "both/x", "d.x", "d/e/two", "d/one", "d0", "top"]
    assert fs.cat(["top", "/abs//x"]) == {"top": b"000", "abs/x": b"555"}
    assert fs.cat_file("d/one", -2) == b"77" and fs.cat_file("d/one", 1, -1) == b"7"
    assert fs.read_text("d/e/two", encoding="ascii") == "222"
    for call in [fs.ls, fs.info, fs.open]:
        with pytest.raises(FileNotFoundError):
            call("d/on")
    with pytest.raises(IsADirectoryError):
        fs.open("d")
    with pytest.raises(OSError) as caught:
        fs.open("top", "wb")
    assert caught.value.errno == errno.EROFS


def test_a_name_that_leads_up_is_not_listed():
    names = ["../out", "d/../../out", "d\\..\\..\\out", "", "/", "d/..fine"]
    fs = LZLFSFileSystem(io.BytesIO(archive_of((name, name.encode()) for name in names)))
    assert fs.find("", withdirs=True) == ["d", "d/..fine"] and fs.cat("../out") == b"../out"
    fs.get("", "inner/target/", recursive=True)
    assert [path.name for path in Path("inner").rglob("*") if path.is_file()] == ["..fine"]


@pytest.mark.parametrize("url", ["a.lzlfs", "memory://a", "simplecache::memory://a"])
def test_a_copy_sees_the_same_entries_and_a_new_instance_the_latest(url):
    def store(*versions):
        with fsspec.open(url.split("::")[-1], "wb") as file:
            file.write(archive_of(("name", data) for data in versions))

    lzlfs.fsspec.register()
    store(b"old")
    fs, path = fsspec.url_to_fs(f"lzlfs://name::{url}", lzlfs={"threads": 2})
    pickled, key = pickle.dumps(fs), fs.ukey(path)
    store(b"old", b"new")
    copy = pickle.loads(pickled)
    assert copy.cat(path) == b"old" and copy.ukey(path) == key
    if "simplecache" not in url:
        latest, _ = fsspec.url_to_fs(f"lzlfs://name::{url}", lzlfs={"threads": 2})
        assert latest.cat(path) == b"new" and latest.ukey(path) != key
    fsspec.filesystem("memory").store.clear()


def test_a_missing_or_wrong_archive_raises(server):
    with pytest.raises(FileNotFoundError):
        LZLFSFileSystem(f"{server.url}/absent")
    with pytest.raises(lzlfs.FormatError):
        LZLFSFileSystem("data")
    with pytest.raises(ValueError, match="level"):
        LZLFSFileSystem(f"{server.url}/parts", level=10)


def read_through_the_file_system(file):
    fs = LZLFSFileSystem(file.path)
    assert fs.ls("parts", detail=False) == list(PARTS)
    return fs.cat("parts/03")


def read_through_an_archive(file):
    return pickle.loads(pickle.dumps(lzlfs.Archive(file))).read("parts/03")


def read_through_a_file(file):
    with lzlfs.open(file) as plain:
        assert plain.read(5) == PARTS["parts/00"][:5]
        plain.seek(3 * PART)
        return plain.read(PART)


@pytest.mark.parametrize("cache", ["bytes", "readahead"])
@pytest.mark.parametrize(
    "read", [read_through_the_file_system, read_through_an_archive, read_through_a_file]
)
def test_little_more_is_fetched_than_is_read(server, read, cache):
    with fsspec.filesystem("http").open(f"{server.url}/parts", cache_type=cache) as file:
        assert read(file) == PARTS["parts/03"]
    assert sum(server.sent) < MOST


def test_a_long_run_is_read_ahead_and_a_cache_that_was_asked_for_is_used(server):
    http = fsspec.filesystem("http")
    with http.open(f"{server.url}/parts", block_size=2 * PART) as file:
        lzlfs.compress(b"data", level=1, reference=file)
    assert max(server.sent) >= 2 * PART
    server.sent.clear()
    with http.open(f"{server.url}/parts", cache_type="all") as file:
        assert lzlfs.Archive(file).read(3) == PARTS["parts/03"]
    assert len(server.sent) == 1


def test_a_bag_as_the_manual_shows(server):
    server.files["/logs.lzlfs"] = archive_of([("logs/a.txt", b"1\n2\n"), ("logs/b.txt", b"3\n")])
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    example, names = re.search(r"(?s)```python\n(import dask.bag.*?)```", manual)[1], {}
    local, replaced = re.subn(r"https://[\w.]+", server.url, example)
    assert replaced == 1
    exec(local, names)  # noqa: S102
    assert names["lines"].compute(scheduler="threads") == ["1\n", "2\n", "3\n"]


def test_dask_workers_each_fetch_their_own_entries(server):
    """Nothing imports lzlfs or registers it, so fsspec has only the entry point to go by."""
    Path("program.py").write_text("""if __name__ == "__main__":
        import json, os, sys, zlib
        import dask, dask.bytes
        from distributed import Client, LocalCluster

        def digest(data):
            return os.getpid(), zlib.crc32(data)

        cluster = LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        )
        with cluster, Client(cluster) as client:
            client.wait_for_workers(2)
            _, entries = dask.bytes.read_bytes(sys.argv[1], blocksize=None, sample=False)
            tasks = [dask.delayed(digest)(entry) for (entry,) in entries]
            workers = zip(tasks, list(client.nthreads()) * len(tasks))
            print(json.dumps(client.gather([client.compute(t, workers=[w]) for t, w in workers])))
        """)
    output = run(sys.executable, "program.py", f"lzlfs://parts/0[0-5]*::{server.url}/parts").stdout
    processes, digests = zip(*json.loads(output), strict=True)
    assert list(digests) == [zlib.crc32(data) for data in PARTS.values()][:6]
    assert len(set(processes)) == 2 and sum(server.sent) < 6 * MOST
