"""The generated inputs. Each is the same in every run."""

import random
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from itertools import accumulate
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


def edits(text: bytes, count: int) -> Iterator[bytes]:
    """The text and its later versions. Each has up to 20 bytes replaced by up to 20 new letters."""
    generator = random.Random(1)
    for _ in range(count):
        yield text
        at = generator.randrange(len(text))
        new = bytes(generator.choices(b"etaoinshrdlu ", k=generator.randint(1, 20)))
        text = text[:at] + new + text[at + generator.randint(0, 20) :]
