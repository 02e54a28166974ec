"""Solve random cases by iteration and directly, and print the seeds on which the two differ most.

usage: python benchmarks/solvers.py [FIRST_SEED [COUNT]]

The shipped cases are too tame to show a solver that stalls or stops early. Run this after changing
one, and once more on seeds that the change was not made for.
"""

import statistics
import sys
from pathlib import Path

import mhfem

sys.path.append(str(Path(__file__).parents[1] / "tests/core"))
from both_solvers import Comparison, compare_solvers


def main(first: int = 1000, count: int = 200) -> None:
    print("| View | Measure | Median | Worst (seed) |\n|---|---|---|---|")
    failures = []
    for view in ("axisymmetric", "3d"):
        found = {}
        for seed in range(first, first + count):
            try:
                found[seed] = compare_solvers(seed, view)
            except mhfem.SolveError as error:
                failures.append(f"{view}, seed {seed}: {error}")
        for name in Comparison._fields if found else ():
            values = {seed: getattr(comparison, name) for seed, comparison in found.items()}
            seeds = sorted(values, key=values.get, reverse=True)[:3]
            worst = ", ".join(f"{values[seed]:.2g} ({seed})" for seed in seeds)
            print(f"| {view} | {name} | {statistics.median(values.values()):.2g} | {worst} |")
    if failures:
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
