"""Compresses the parts of a large file on a Dask cluster. Joined in order, they are one .lzlfs file.

usage: dask_parts.py INPUT OUTPUT_DIRECTORY [PART_BYTES]

Repeats are found only within a part, so parts should be as large as a worker can hold.
"""

import sys
from pathlib import Path

import fsspec
from dask.bytes.core import read_bytes
from dask.delayed import delayed
from distributed import Client, LocalCluster

import lzlfs.fsspec


def write_part(part: bytes, path: str) -> None:
    lzlfs.fsspec.register()
    with fsspec.open(path, "wb", compression="infer") as file:
        file.write(part)


def main(source: str, directory: str, part_bytes: str = str(1 << 30)) -> None:
    _, (parts,) = read_bytes(source, blocksize=int(part_bytes), sample=False)
    paths = [str(Path(directory, f"part-{index:06}.lzlfs")) for index in range(len(parts))]
    # With a real cluster's address in place of this one, the rest stays the same.
    loopback = "127.0.0.1"
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host=loopback,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": f"{loopback}:0"},
    )
    with cluster, Client(cluster) as client:
        client.gather(client.compute(list(map(delayed(write_part), parts, paths))))


if __name__ == "__main__":
    main(*sys.argv[1:])
