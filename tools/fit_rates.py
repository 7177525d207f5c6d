"""usage: target/venv/bin/python -m tools.fit_rates FILE...

One step of a coordinate search for the rates of pruning, MODELLED in src/settings/levels.rs. Each rate is
tried at other values, and the one with the least cost is marked. Repeat it until no change is worth making.
"""

import sys
from statistics import geometric_mean

from tools.crate_rows import measure

# The coder's time follows the residual, so a tenth more of that must save a hundredth of the size.
TIME_EXPONENT = 0.1


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    rows = measure("print_rates_and_sizes", sys.argv[1:])
    print("rate\tvalue\tsize\tresidual\tcost")
    for name in dict.fromkeys(row[1] for row in rows):
        own = [[int(cell) for cell in row[2:]] for row in rows if row[1] == name]
        means = {
            value: [geometric_mean(row[at] for row in own if row[0] == value) for at in [1, 2]]
            for value, *_ in own
        }
        present = means[own[0][0]]
        ratios = {value: (it[0] / present[0], it[1] / present[1]) for value, it in means.items()}
        costs = {value: size * left**TIME_EXPONENT for value, (size, left) in ratios.items()}
        for value, (size, left) in sorted(ratios.items()):
            mark = " least" if costs[value] == min(costs.values()) else ""
            print(f"{name}\t{value}\t{size:.4f}\t{left:.3f}\t{costs[value]:.4f}{mark}")


main()
