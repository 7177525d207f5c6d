"""usage: target/venv/bin/python -m tools.fit_signs FILE...

Fits WEIGHTS in src/coder/choose.rs: by least squares, the thousandths that block sorting saves against
the LZ coder, from the shares of each sort of word. docs/development.md names the files that were used.
"""

import sys
from pathlib import Path

import numpy as np

from tools.crate_rows import measure

# Beyond this the choice is plain, and a span must not outweigh the close ones.
PLAIN = 120

# Block sorting is three times as fast, so it is taken even where it is this much larger.
SPEED = 15


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    rows = measure("print_signs_and_sizes", sys.argv[1:])
    numbers = np.array([row[1:] for row in rows], dtype=float)
    saved = 1000 * (1 - numbers[:, 0] / numbers[:, 1])
    shares = numbers[:, 2:] / numbers[:, 2:3]
    weights = np.linalg.lstsq(shares, saved.clip(-PLAIN, PLAIN))[0]
    print("file\tsaved\tfitted")
    for row, actual, fitted in zip(rows, saved, shares @ weights, strict=True):
        print(f"{Path(row[0]).name}\t{actual:.0f}\t{fitted:.0f}")
    weights[0] += SPEED
    print(f"const WEIGHTS: [i32; SIGNS] = {[round(weight) for weight in weights]};")


main()
