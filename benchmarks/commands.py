"""Times whole commands side by side, each on a new store with every check on, and checks that the sides agree.

    python benchmarks/commands.py [NAME...]      names: month, days, year, resources, all_nodes

Inputs are generated in a temporary folder, which needs about 4 GB. Exits with 1 if a target is missed.
PJM_SETTLE_BENCH_ROUNDS is how many times each side is run, 3 by default.
"""

import csv
import io
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

HERE = Path(__file__).parent
COMMAND = str(Path(sys.executable).with_name("pjm-settle"))
FIRST = date(2024, 7, 1)
ROUNDS = int(os.environ.get("PJM_SETTLE_BENCH_ROUNDS", "3"))
CORRECTION = "datetime_beginning_utc,resource_id,meter_mw,version,minutes\n2024-07-16T16:05:00Z,R0,19.5,2,5\n"
missed: list[str] = []
Lines = dict[tuple[str, ...], Decimal]


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    output: str


def measure(*command: object) -> Measured:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{command} failed:\n{errors.read()}")
        return Measured(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output.read())


def in_turns(*sides: Callable[[int], Measured]) -> list[Measured]:
    """Each side's median time and peak memory. They take turns, so that a busy machine slows them all."""
    by_side = zip(*([side(n) for side in sides] for n in range(ROUNDS)), strict=True)
    return [
        Measured(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs), runs[0].output)
        for runs in by_side
    ]


def day(n: int) -> date:
    return FIRST + timedelta(n)


def generate(folder: Path, resources: int, nodes: int, length: int, first: date = FIRST) -> Path:
    sizes = ("--resources", resources, "--nodes", nodes, "--days", length, "--first", first)
    measure(sys.executable, HERE / "make_inputs.py", folder, *sizes)
    os.sync()
    return folder


def subset(folder: Path, target: Path, kept: list[date]) -> Path:
    target.mkdir()
    for path in [folder / "resources.csv", *(path for one in kept for path in folder.glob(f"*_{one}.csv"))]:
        shutil.copy(path, target)
    return target


def run(inputs: Path, store: Path, first: date, last: date | None = None) -> Measured:
    return measure(COMMAND, "run", inputs, "--from", first, "--to", last or first, "--store", store)


def afresh(inputs: Path, length: int) -> Callable[[int], Measured]:
    """A side that settles the first days of a folder into a new store, which it leaves at `store_of` that folder."""

    def settle(_: int) -> Measured:
        shutil.rmtree(store_of(inputs), ignore_errors=True)
        return run(inputs, store_of(inputs), day(0), day(length - 1))

    return settle


def store_of(inputs: Path) -> Path:
    return inputs.with_name(f"{inputs.name}-store")


def parse(text: str) -> Lines:
    keys = ("operating_day", "account", "position_id", "line_item")
    return {tuple(row[key] for key in keys): Decimal(row["amount"]) for row in csv.DictReader(io.StringIO(text))}


def lines(store: Path, *bounds: object) -> Lines:
    return parse(measure(COMMAND, "export", "settlement_lines", "--store", store, *bounds).output)


def baseline(inputs: Path) -> Measured:
    return measure(sys.executable, HERE / "pandas_baseline.py", inputs)


def agree(ours: Lines, theirs: Lines, within: str = "0") -> None:
    """The baseline adds floats, so it may be a cent out."""
    wrong = [key for key in ours.keys() | theirs.keys() if abs(ours.get(key, 0) - theirs.get(key, 0)) > Decimal(within)]
    if wrong or not ours:
        sys.exit(f"The two sides differ on {len(wrong):,} of {len(ours):,} lines, such as {wrong[:3]}")


def show(what: str, ours: float, theirs: float, unit: str, target: float) -> None:
    ratio = ours / theirs
    verdict = "" if ratio <= target else "  MISSED"
    if verdict:
        missed.append(what)
    print(f"{what:<58}{ours:8.2f} /{theirs:8.2f} {unit:<3} ={ratio:6.2f}x  (at most {target:g}x){verdict}", flush=True)


def month(work: Path) -> None:
    inputs, book = generate(work / "inputs", 1000, 1000, 31), work / "ftrs"
    ftr_credits = parse(measure(sys.executable, HERE / "make_ftrs.py", book).output)
    store, correction = store_of(inputs), inputs / "correction.csv"

    def corrected(_: int) -> Measured:
        """Runs the month again on the store that the first side has just made."""
        correction.write_text(CORRECTION)
        measured = run(inputs, store, day(0), day(30))
        correction.unlink()
        return measured

    ours, again, theirs, ftrs = in_turns(afresh(inputs, 31), corrected, lambda _: baseline(inputs), afresh(book, 31))
    first_lines, new_lines = lines(store, "--version", 1), lines(store, "--version", 2)
    agree(first_lines, parse(theirs.output), "0.01")
    if {key[:3] for key in new_lines if new_lines[key] != first_lines[key]} != {(str(day(15)), "ACCOUNT0", "R0")}:
        sys.exit("The corrected reading did not change its own lines, and only those.")
    ftr_lines = lines(store_of(book), "--from", day(0))
    agree({key: amount for key, amount in ftr_lines.items() if key[3] == "ftr_credit"}, ftr_credits)

    show("1,000 resources, 31 days / pandas baseline", ours.seconds, theirs.seconds, "s", 1.15)
    show("  in memory", ours.megabytes, theirs.megabytes, "MB", 0.35)
    show("  the store's days/ / the CSV", megabytes(store / "days", "*/v1/**/*"), megabytes(inputs, "*"), "MB", 0.2)
    show("That month after one corrected reading / its first run", again.seconds, ours.seconds, "s", 0.4)
    show("50,000 FTRs on 2,000 nodes, 31 days / that month", ftrs.seconds, ours.seconds, "s", 1)
    show("  in memory", ftrs.megabytes, ours.megabytes, "MB", 1)


def megabytes(folder: Path, pattern: str) -> float:
    return sum(path.stat().st_size for path in folder.glob(pattern) if path.is_file()) / 2**20


def days(work: Path) -> None:
    long = generate(work / "long", 1000, 1000, 30)
    short = subset(long, work / "short", [day(n) for n in range(3)])
    many, few = in_turns(afresh(long, 30), afresh(short, 3))
    agree(lines(store_of(short)), lines(store_of(long), "--from", day(0), "--to", day(2)))
    show("1,000 resources, 30 days / 3 days", many.seconds, few.seconds, "s", 11)
    show("  in memory", many.megabytes, few.megabytes, "MB", 1.5)


def year(work: Path) -> None:
    inputs = generate(work / "inputs", 10, 10, 365)
    first, store = subset(inputs, work / "first", [day(0)]), store_of(inputs)
    whole, one = in_turns(afresh(inputs, 365), afresh(first, 1))
    agree(lines(store), parse(baseline(inputs).output), "0.01")
    show("10 resources, 365 days / 1 day", whole.seconds, one.seconds, "s", 5)

    later = generate(work / "later", 10, 10, ROUNDS, day(365))

    def next_morning(n: int) -> Measured:
        for path in later.glob(f"*_{day(365 + n)}.csv"):
            shutil.copy(path, inputs)
        return run(inputs, store, day(365 + n))

    def by_itself(n: int) -> Measured:
        return run(subset(later, work / f"alone-{n}", [day(365 + n)]), work / f"alone-{n}-store", day(365 + n))

    today, alone = in_turns(next_morning, by_itself)
    agree(lines(store, "--from", day(365)), lines(work / "alone-0-store"))
    show("Today, in a folder with a year already seen / alone", today.seconds, alone.seconds, "s", 1.3)
    for name, *arguments in (
        ("export", "settlement_lines", "--from", day(200), "--store", store),
        ("explain", day(200), "R0", "balancing_energy", "--store", store),
        ("--help",),
    ):
        (quick,) = in_turns(lambda _, command=(name, *arguments): measure(COMMAND, *command))
        show(f"{name} on a year's store / a one-day run", quick.seconds, alone.seconds, "s", 0.1)


def resources(work: Path) -> None:
    small, large = (generate(work / f"{count}", count, count, 3) for count in (300, 3000))
    many, few = in_turns(afresh(large, 3), afresh(small, 3))
    for inputs in (small, large):
        agree(lines(store_of(inputs)), parse(baseline(inputs).output), "0.01")
    show("3,000 resources / 300, for 3 days", many.seconds, few.seconds, "s", 11)


def all_nodes(work: Path) -> None:
    inputs = generate(work / "inputs", 100, 13_500, 1)
    ours = run(inputs, work / "store", day(0))
    agree(lines(work / "store"), parse(baseline(inputs).output), "0.01")
    show("A day of 13,500 nodes, 100 used / 1.5 GB", ours.megabytes, 1500, "MB", 1)


if __name__ == "__main__":
    benchmarks = {benchmark.__name__: benchmark for benchmark in (month, days, year, resources, all_nodes)}
    # The first run of an install compiles the kernels and parses the dbt project, once.
    with tempfile.TemporaryDirectory() as scratch:
        run(generate(Path(scratch) / "inputs", 2, 2, 1), Path(scratch) / "store", FIRST)
    for name in sys.argv[1:] or benchmarks:
        with tempfile.TemporaryDirectory() as scratch:
            benchmarks[name](Path(scratch))
    sys.exit(1 if missed else 0)
