"""Measure every figure in docs/performance.md, and print the table. Needs a quiet machine.

usage: python benchmarks/run.py [PART ...]

Each timing is the median of a few runs in fresh processes. The exit status is 0 even if a
target is missed: the table says so.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
CASES = HERE.parent / "cases"
BIN = Path(sys.executable).parent
VESSEL = CASES / "vessel-3d.toml"
# On a shared machine, single comparisons of one rank with two scatter by a tenth.
PAIRS = 15
# Waiting ranks must sleep when there are more of them than cores.
OVERSUBSCRIBED = {
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "100",
}

Line = tuple[str, str, str, str, str]


def line(work: str, value: float, unit: str, bound: str, limit: float, note: str = "") -> Line:
    met = value <= limit if bound == "≤" else value >= limit
    # Rounded to its limit, a figure would read the same whether met or missed.
    shown = f"{value:.5g}" if float(f"{value:.3g}") == limit else f"{value:.3g}"
    return work, f"{shown}{unit}", f"{bound} {limit:g}{unit}", "met" if met else "MISSED", note


def output(*command: Any, **environment: str) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(words)} failed:\n{done.stderr}")
    return done.stdout


def launch(script: str, *arguments: Any, ranks: int = 1, **environment: str) -> Any:
    """Run a script of this folder, and read the JSON that it prints."""
    launcher = [BIN / "mpiexec", "-n", ranks] if ranks > 1 else []
    return json.loads(output(*launcher, sys.executable, HERE / script, *arguments, **environment))


def measure(case: Path, *settings: str, ranks: int = 1, **environment: str) -> dict[str, Any]:
    return launch("measure.py", case, *settings, ranks=ranks, **environment)


@cache
def typical(case: Path, *settings: str, ranks: int = 1, runs: int = 3) -> dict[str, Any]:
    """The run with the median solve time."""
    found = [measure(case, *settings, ranks=ranks) for _ in range(runs)]
    return sorted(found, key=lambda costs: costs["solve_seconds"])[runs // 2]


def process(*arguments: Any, runs: int = 5, **environment: str) -> tuple[float, float, Any]:
    """Median wall and CPU seconds of a whole mhfem command, and its summary if it writes one."""
    timings, summary = [], None
    for _ in range(runs):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "out")
            writes = ["--output", folder, "--no-report"] * (arguments[0] == "run")
            before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
            output(BIN / "mhfem", *arguments, *writes, **environment)
            wall, after = (
                time.perf_counter() - started,
                resource.getrusage(resource.RUSAGE_CHILDREN),
            )
            timings.append((wall, sum(after[:2]) - sum(before[:2])))
            if writes:
                summary = json.loads((folder / "summary.json").read_text())
    walls, cpus = zip(*timings, strict=True)
    return statistics.median(walls), statistics.median(cpus), summary


def error(name: str, summary: dict[str, Any]) -> str:
    reference = json.loads((HERE.parent / "tests/core/references" / f"{name}.json").read_text())
    share = summary["time_to_90_percent_s"] / reference["time_to_90_percent_s"] - 1
    return f"fill time {100 * share:+.2f} %"


def per_node(costs: dict[str, Any]) -> float:
    return 1e6 * costs["solve_seconds"] / (costs["nodes"] * costs["steps"])


def described(costs: dict[str, Any]) -> str:
    return f"{costs['nodes']:,} nodes, {costs['steps']} steps, {costs['solve_seconds']:.2f} s"


def time_error(case: Path, key: str, *settings: str) -> str:
    """For a case with no reference: its distance from a run at a hundredth of the tolerance."""
    fine = measure(case, *settings, "run.tolerance=1e-5")[key]
    return f"time-step error {100 * (typical(case, *settings)[key] / fine - 1):+.2f} %"


def small() -> Iterator[Line]:
    yield line("`mhfem --help`", process("--help")[0], " s", "≤", 0.3)
    yield line("`mhfem check`", process("check", VESSEL)[0], " s", "≤", 1)
    _, cpu, summary = process("run", CASES / "open-cylinder.toml")
    yield line("open-cylinder, process", cpu, " CPU s", "≤", 2.7, error("open-cylinder", summary))
    slab = CASES / "slab-fill.toml"
    wall, _, summary = process("run", slab)
    yield line("slab-fill, process", wall, " s", "≤", 2, error("slab-fill", summary))
    again = (
        "import sys, timeit, mhfem\n"
        "run = lambda: mhfem.run(sys.argv[1])\n"
        "print(sorted(timeit.repeat(run, number=1, repeat=11))[5])"
    )
    seconds = float(output(sys.executable, "-c", again, slab))
    yield line("slab-fill, each further run", seconds, " s", "≤", 0.2)
    for case in ("open-cylinder", "vessel-3d"):
        with tempfile.TemporaryDirectory() as empty:
            wall = process("run", CASES / f"{case}.toml", runs=1, MHFEM_CACHE=empty)[0]
        yield line(f"{case}, first run with an empty cache", wall, " s", "≤", 20)


def vessel() -> Iterator[Line]:
    # One and two ranks take turns, so that a drift in the machine's speed touches both alike.
    pairs, ceilings = [], []
    for _ in range(PAIRS):
        pairs.append((measure(VESSEL), measure(VESSEL, ranks=2)))
        ceilings.append(launch("lockstep.py") / launch("lockstep.py", ranks=2))
    one, two = sorted(pairs, key=lambda pair: pair[0]["solve_seconds"])[PAIRS // 2]
    yield line("vessel-3d, steps", one["steps"], "", "≤", 150, error("vessel-3d", one))
    products = [a["solve_seconds"] / a["steps"] / a["product_seconds"] for a, _ in pairs]
    note = f"{described(one)}; {per_node(one):.2f} µs a node and step; "
    note += (
        f"product {1e3 * one['product_seconds']:.2f} ms; {min(products):.0f} to {max(products):.0f}"
    )
    yield line("vessel-3d, products a step", statistics.median(products), "", "≤", 100, note)
    gains = [a["solve_seconds"] / b["solve_seconds"] for a, b in pairs]
    note = f"{error('vessel-3d', two)}; {min(gains):.2f} to {max(gains):.2f}"
    note += f"; work that divides perfectly gains {statistics.median(ceilings):.2f}"
    note += f", {min(ceilings):.2f} to {max(ceilings):.2f}"
    yield line("vessel-3d, two ranks", statistics.median(gains), "×", "≥", 1.7, note)


def physics() -> Iterator[Line]:
    base, case = typical(VESSEL), HERE / "vessel-full.toml"
    full = typical(case)
    note = f"{described(full)}; {time_error(case, 'time_to_90_percent_s')}"
    yield line("full physics, a node and step", per_node(full) / per_node(base), "×", "≤", 3, note)
    setting = "bed.permeability=1e-16 m^2"
    tight = typical(VESSEL, setting)
    note = f"{described(tight)}; {time_error(VESSEL, 'final_loading', setting)}"
    ratio = tight["solve_seconds"] / base["solve_seconds"]
    yield line("1e-16 m², solve time", ratio, "×", "≤", 3, note)


def large() -> Iterator[Line]:
    # The first run builds the mesh, which is no part of the solver's memory.
    measure(VESSEL, "mesh.scale=0.445", "run.end_time=0.001 s", "output.interval=1 s")
    # In turns, since the machine's speed drifts within the minutes that these take.
    pairs = [(measure(VESSEL), measure(VESSEL, "mesh.scale=0.445")) for _ in range(3)]
    ratios = [big["solve_seconds"] / base["solve_seconds"] for base, big in pairs]
    ratio = statistics.median(ratios)
    base, big = pairs[ratios.index(ratio)]
    work = f"{big['nodes'] / base['nodes']:.1f} times the nodes"
    note = f"{described(big)}; {error('vessel-3d', big)}; {min(ratios):.1f} to {max(ratios):.1f}"
    yield line(f"{work}, solve time", ratio, "×", "≤", 15, note)
    yield line(f"{work}, memory", big["memory_bytes"] / base["memory_bytes"], "×", "≤", 10)
    yield line(f"{work}, a node", big["memory_bytes"] / big["nodes"] / 1e3, " kB", "≤", 4)


def machines() -> Iterator[Line]:
    for case, limit in (("heat-pump", 20), ("heat-pump-double-stage", 90)):
        wall, _, summary = process("run", CASES / f"{case}.toml", runs=1)
        note = f"{summary['cycles']} cycles, periodic to {summary['periodicity_error']:.0e}"
        yield line(f"{case}, process", wall, " s", "≤", limit, note)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "out")
        wall = process("spacing", CASES / "bank-spacing.toml", "--output", folder, runs=1)[0]
    yield line("2D spacing optimum, process", wall, " s", "≤", 60)


def ranks() -> Iterator[Line]:
    base = typical(VESSEL)
    keys = ("steps", "newton_iterations", "krylov_iterations")
    counts = "{} steps, {} Newton and {} Krylov iterations"
    yield "1 rank", "", "", "", counts.format(*(base[key] for key in keys))
    for count in (2, 4, 8):
        found = measure(VESSEL, ranks=count, COUNT_MESSAGES="1", **OVERSUBSCRIBED)
        growth = 100 * (found["krylov_iterations"] / base["krylov_iterations"] - 1)
        note = f"{counts.format(*(found[key] for key in keys))}; {error('vessel-3d', found)}"
        messages, reductions = (found[key] / found["steps"] for key in ("messages", "reductions"))
        note += f"; {messages:.0f} PETSc messages and {reductions:.0f} reductions a step"
        yield line(f"{count} ranks, growth of Krylov iterations", growth, " %", "≤", 30, note)


def textbook() -> Iterator[Line]:
    ours = typical(VESSEL, "mesh.size=4 mm")
    theirs = launch("textbook.py", "mesh.size=4 mm")
    note = (
        f"{described(ours)}, {error('vessel-3d', ours)}; textbook {theirs['solve_seconds']:.0f} s, "
    )
    note += f"{theirs['newton_iterations']} iterations, {error('vessel-3d', theirs)}"
    gain = theirs["solve_seconds"] / ours["solve_seconds"]
    yield line("vessel-3d at 4 mm, against the textbook", gain, "×", "≥", 150, note)


PARTS: dict[str, Callable[[], Iterator[Line]]] = {
    part.__name__: part for part in (small, vessel, physics, large, machines, ranks, textbook)
}


def main() -> None:
    names = sys.argv[1:] or list(PARTS)
    if unknown := set(names) - set(PARTS):
        sys.exit(f"unknown part {', '.join(sorted(unknown))}; the parts are {', '.join(PARTS)}")
    print("| Work | Measured | Target | Status | Size and error |\n|---|---|---|---|---|")
    for name in names:
        for cells in PARTS[name]():
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
