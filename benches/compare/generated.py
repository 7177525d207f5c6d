"""The generated inputs. Each is the same in every run."""

import random
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from itertools import accumulate, count
from pathlib import Path


def fibonacci(length: int) -> bytes:
    older, word = b"a", b"ab"
    while len(word) < length:
        older, word = word, word + older
    return word[:length]


def thue_morse(length: int) -> bytes:
    word = b"a"
    while len(word) < length:
        word += word.translate(bytes.maketrans(b"ab", b"ba"))
    return word[:length]


WORDS: dict[str, Callable[[int], bytes]] = {
    "zeros": bytes,
    "period of 7": lambda length: (b"abcdefg" * (length // 7 + 1))[:length],
    "Fibonacci": fibonacci,
    "Thue-Morse": thue_morse,
}


def access_log(length: int) -> bytes:
    """A web server's log, in which a few clients and pages are far more common than the rest."""
    generator = random.Random(1)
    weights = list(accumulate(1 / rank for rank in range(1, 5001)))
    clients = [".".join(map(str, [10, *generator.randbytes(3)])) for _ in weights]
    folders = ["api/items", "api/users", "static/images", "articles"]
    pages = [
        (f"/{generator.choice(folders)}/{generator.randrange(10**6)}", generator.randrange(10**5))
        for _ in weights
    ]
    log, now = bytearray(), datetime.fromisoformat("2024-01-01T00:00:00Z")
    while len(log) < length:
        now += timedelta(seconds=generator.expovariate(20))
        (client,) = generator.choices(clients, cum_weights=weights)
        ((page, size),) = generator.choices(pages, cum_weights=weights)
        (answer,) = generator.choices([f"200 {size}", "304 0", "404 153"], [85, 12, 3])
        line = f'{client} - - [{now:%d/%b/%Y:%T %z}] "GET {page} HTTP/1.1" {answer}\n'
        log += line.encode()
    return bytes(log[:length])


def write_image(path: Path, length: int, content: bytes) -> None:
    """A sparse disk image. A hundredth of it, in 160 extents, is the start of `content`."""
    extents = 160
    extent = length // (100 * extents)
    places = sorted(random.Random(1).sample(range(100 * extents), extents))
    with path.open("wb") as image:
        image.truncate(length)
        for index, place in enumerate(places):
            image.seek(place * extent)
            image.write(content[index * extent : (index + 1) * extent])


def edits(text: bytes, versions: int) -> Iterator[bytes]:
    """The text and its later versions. Each has up to 20 bytes replaced by up to 20 new letters."""
    generator = random.Random(1)
    for _ in range(versions):
        yield text
        at = generator.randrange(len(text))
        new = bytes(generator.choices(b"etaoinshrdlu ", k=generator.randint(1, 20)))
        text = text[:at] + new + text[at + generator.randint(0, 20) :]


def letters(generator: random.Random, least: int, most: int) -> bytes:
    return bytes(generator.choices(b"etaoinshrdlucm", k=generator.randint(least, most)))


def table_releases(generator: random.Random) -> Iterator[bytes]:
    """3 MB of JSON whose rows each differ from the last in one field. A release changes or adds 30."""
    keys = [letters(generator, 3, 12) for _ in range(20)]

    def relative(values: tuple[int, ...]) -> tuple[tuple[int, ...], bytes]:
        at = generator.randrange(len(keys))
        values = (*values[:at], generator.randrange(130), *values[at + 1 :])
        fields = (b'"%s":{"supported_since":%d}' % pair for pair in zip(keys, values, strict=True))
        return values, b'"%s":{%s},' % (letters(generator, 3, 12), b",".join(fields))

    rows = list(
        accumulate(range(4000), lambda row, _: relative(row[0]), initial=relative((1,) * len(keys)))
    )
    while True:
        yield b"".join(text for _, text in rows)
        for is_added in [False, False, True] * 10:
            at = generator.randrange(len(rows))
            rows[at + is_added : at + 1] = [relative(rows[at][0])]


def page_revisions(generator: random.Random) -> Iterator[bytes]:
    """A page of 50 kB, in which each revision replaces five words."""
    vocabulary = [letters(generator, 3, 12) for _ in range(5000)]
    page = bytearray(b" ".join(generator.choices(vocabulary, k=6000)))
    while True:
        yield bytes(page)
        for at in generator.sample(range(len(page)), 5):
            page[at : at + generator.randint(3, 12)] = letters(generator, 3, 12)


def virus_genomes(generator: random.Random) -> Iterator[bytes]:
    """Genomes of 30 kB, each one of the last fifty with up to five bases changed."""
    parents = [bytes(generator.choices(b"ACGT", k=30_000))] * 50
    for number in count():
        child = bytearray(generator.choice(parents))
        for at in generator.sample(range(len(child)), generator.randint(1, 5)):
            child[at] = generator.choice(b"ACGT")
        parents[number % len(parents)] = bytes(child)
        yield b">isolate %d\n%s\n" % (number, child)


def status_lines(generator: random.Random) -> Iterator[bytes]:
    """Lines of 25 counters, of which one changes from each line to the next."""
    line = bytearray(b"".join(letters(generator, 33, 33) + b"=000000 " for _ in range(25)) + b"\n")
    while True:
        at = 41 * generator.randrange(25) + 34
        line[at : at + 6] = b"%06d" % generator.randrange(10**6)
        yield bytes(line)


HISTORIES = {
    "table": table_releases,
    "revisions": page_revisions,
    "genomes": virus_genomes,
    "status": status_lines,
}


def history(kind: str, length: int) -> Iterator[bytes]:
    """The versions of one of `HISTORIES`, up to the one that reaches this length in all."""
    for version in HISTORIES[kind](random.Random(1)):
        yield version
        length -= len(version)
        if length <= 0:
            return
