"""Compresses standard input to standard output, or decompresses it with -d."""

import shutil
import sys

import lzlfs

if sys.argv[1:] == ["-d"]:
    with lzlfs.open(sys.stdin.buffer, "rb") as source:
        shutil.copyfileobj(source, sys.stdout.buffer)
else:
    with lzlfs.open(sys.stdout.buffer, "wb", level=6) as target:
        shutil.copyfileobj(sys.stdin.buffer, target)
