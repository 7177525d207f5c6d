"""Small seeded inputs, each of a kind that the encoder treats in its own way."""

import struct
from itertools import accumulate
from random import Random


def noise(size, seed=1):
    return Random(seed).randbytes(size)


def prose(size, seed=1):
    random = Random(seed)
    words = ["".join(random.choices("etaoinshrdlu", k=2 + n % 6)) for n in range(400)]
    words += ["The", "camelCase", "snake_case", "42", "naïve", "(so", "on),", "{", "}", "[1]."]
    random.shuffle(words)
    weights = list(accumulate(1 / (rank + 3) for rank in range(len(words))))
    text = b""
    while len(text) < size:
        line = " ".join(random.choices(words, cum_weights=weights, k=random.randrange(12)))
        text += ("  " * random.randrange(3) + line + "\n").encode()
    return text[:size]


def edited(data, edits, seed=1, alphabet=b"etaoinshr"):
    """A later version, with bytes changed, inserted, removed and copied."""
    random = Random(seed)
    data = bytearray(data)
    for _ in range(edits):
        at, other = random.randrange(len(data) - 100), random.randrange(len(data))
        new = bytes(random.choices(alphabet, k=random.choice([1, 1, 2, 3, 7, 30])))
        removed, inserted = random.choice(
            [(len(new), new)] * 3 + [(0, new), (len(new), b""), (0, data[other : other + 80])]
        )
        data[at : at + removed] = inserted
    return bytes(data)


def versions(data, count, edits):
    return b"".join(accumulate(range(count - 1), lambda v, n: edited(v, edits, n), initial=data))


def words(count, seed=1):
    """A few long words in random order, so that nearly each is a factor."""
    random = Random(seed)
    return b"".join(random.choices([random.randbytes(16) for _ in range(300)], k=count))


def rebased(count, copies, seed=1):
    """Copies of records that each end in an address, which moves by one of a few amounts."""
    random = Random(seed)
    records = [(random.randbytes(random.choice([20, 28, 60])), 0) for _ in range(count)]
    out = []
    for _ in range(copies):
        out += [name + struct.pack("<I", address) for name, address in records]
        records = [(name, at + random.choice([8, 8, 8, 48, 4100])) for name, at in records]
        # A run without changes lets the parser find the last copy.
        out.append(b"".join(name for name, _ in records[:8]))
    return b"".join(out)


def table(size, seed=1):
    """Binary records with a counter, a drifting value and a few kinds."""
    random = Random(seed)
    kinds = [random.randbytes(4) for _ in range(12)]
    rows = []
    value = 0
    for n in range(size // 16):
        value += random.randrange(300)
        rows.append(struct.pack("<II4sI", 7 * n, value, random.choice(kinds), random.randrange(3)))
    return b"".join(rows)


# Each pair of dots is a byte that varies.
INSTRUCTIONS = """
    55 5d c3 4889e5 4883ec.. 488b45.. 48897d.. 4889c7 31c0 85c0 74.. eb.. 0f84....0000 0fb6c0
    0f05 660f3a0fc1.. 660f3800c1 660f70c0.. b8..000000 66b8..00 48b8....000000000000 f6c1..
    f7c1..000000 8b0425..000000 488b4424.. 8b84c8....0000 3c.. 3d..000000 c745....000000 4157
"""


def code(size, seed=1):
    """x86-64 instructions, with calls and loads of a few addresses."""
    random = Random(seed)
    targets = [random.randrange(-size, 2 * size) for _ in range(12)]
    out = b""
    while len(out) < size:
        if random.random() < 0.3:
            out += bytes.fromhex(random.choice(["e8", "e8", "e8", "488d05", "488b3d", "890d"]))
            out += struct.pack("<i", random.choice(targets) - len(out) - 4)
        else:
            first, *rest = random.choice(INSTRUCTIONS.split()).split("..")
            out += bytes.fromhex(
                first + "".join(f"{8 * random.randrange(16):02x}{x}" for x in rest)
            )
    return out[:size]


def genes(size, seed=1):
    """Bases with a bias for some codons."""
    random = Random(seed)
    codons = [bytes([a, b, c]) for a in b"ACGT" for b in b"ACGT" for c in b"ACGT"]
    weights = [random.random() ** 3 for _ in codons]
    return b"".join(random.choices(codons, weights, k=size // 3 + 1))[:size]


def mutated(bases, rate, seed=1):
    random = Random(seed)
    return bytes(random.choice(b"ACGT") if random.random() < rate else base for base in bases)


def reverse_complement(bases):
    return bases[::-1].translate(bytes.maketrans(b"ACGT", b"TGCA"))


def genome(size):
    """Genes, with near and distant relatives on both strands, lower case and runs of N."""
    bases = genes(size)
    return b"".join(
        [
            bases[:500].lower() + bases[500:] + b"N" * 20,
            mutated(bases[:1500], 0.02) + b"RY",
            reverse_complement(mutated(bases[1000:2500], 0.02, seed=2)) + b"n" * 300,
            mutated(bases[200:900], 0.25, seed=3),
            reverse_complement(mutated(bases[2000:2700], 0.25, seed=4)),
        ]
    )


def fasta(bases, newline=b"\n", record=5000):
    lines = []
    for start in range(0, len(bases), record):
        part = bases[start : start + record]
        lines.append(b">contig %d of the sample" % (start // record))
        lines += [part[at : at + 60] for at in range(0, len(part), 60)]
    return newline.join(lines) + newline
