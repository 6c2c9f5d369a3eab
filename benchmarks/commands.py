"""Times whole commands side by side, each on a new store with every check on, and checks that the sides agree.

    python benchmarks/commands.py [NAME...]      names: month, days, year, resources, all_nodes, detail

Inputs are generated in a temporary folder, which needs about 4 GB. Exits with 1 if a target is missed.
Some targets are set against the release 75d4e90, which is taken from the history of this Git checkout.
PJM_SETTLE_BENCH_ROUNDS is how many times each side is run, 3 by default.
"""

import atexit
import csv
import functools
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from measuring import ROUNDS, Measured, in_turns, measure

HERE = Path(__file__).parent
COMMAND = str(Path(sys.executable).with_name("pjm-settle"))
FIRST = date(2024, 7, 1)
RELEASE = "75d4e90"
missed: list[str] = []
Lines = dict[tuple[str, ...], Decimal]
Program = tuple[object, ...]
THIS_CODE: Program = (COMMAND,)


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


@functools.cache
def released() -> Program:
    """Returns the command line of the release. Its first run, which parses its dbt project, is already behind it."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    measure("git", "-C", HERE.parent, "archive", "--output", folder / "release.tar", RELEASE)
    measure("tar", "-xf", folder / "release.tar", "-C", folder)
    packages = os.pathsep.join(str(folder / top) for top in ("app", "orchestration", "engine", "transforms", "kernels"))
    program = ("env", f"PYTHONPATH={packages}", COMMAND)
    warm_up(program)
    return program


def warm_up(program: Program) -> None:
    """Makes the first run of an install, which compiles the kernels and parses the dbt project."""
    with tempfile.TemporaryDirectory() as scratch:
        afresh(generate(Path(scratch) / "inputs", 2, 2, 1), 1, program)(0)


def run(inputs: Path, store: Path, first: date, last: date | None = None, program: Program = THIS_CODE) -> Measured:
    return measure(*program, "run", inputs, "--from", first, "--to", last or first, "--store", store)


def afresh(inputs: Path, length: int, program: Program = THIS_CODE) -> Callable[[int], Measured]:
    """A side that settles the first days of a folder into a new store, which it leaves at `store_of` that folder."""

    def settle(_: int) -> Measured:
        shutil.rmtree(store_of(inputs, program), ignore_errors=True)
        return run(inputs, store_of(inputs, program), day(0), day(length - 1), program)

    return settle


def corrected(inputs: Path, program: Program = THIS_CODE) -> Callable[[int], Measured]:
    """A side that corrects one reading, differently in each round, and runs the month again on its settled store."""

    def settle(n: int) -> Measured:
        correction = inputs / "correction.csv"
        correction.write_text(
            f"datetime_beginning_utc,resource_id,meter_mw,version,minutes\n2024-07-16T16:05:00Z,R0,{19.5 + n},2,5\n"
        )
        measured = run(inputs, store_of(inputs, program), day(0), day(30), program)
        correction.unlink()
        return measured

    return settle


def store_of(inputs: Path, program: Program = THIS_CODE) -> Path:
    return inputs.with_name(f"{inputs.name}-store" if program == THIS_CODE else f"{inputs.name}-released-store")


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
    store = store_of(inputs)
    afresh(inputs, 31, released())(0)
    ours, again, theirs, ftrs, released_again = in_turns(
        afresh(inputs, 31),
        corrected(inputs),
        lambda _: baseline(inputs),
        afresh(book, 31),
        corrected(inputs, released()),
    )
    agree(lines(store), lines(store_of(inputs, released())))
    first_lines, new_lines = lines(store, "--version", 1), lines(store, "--version", 2)
    agree(first_lines, parse(theirs.output), "0.01")
    if {key[:3] for key in new_lines if new_lines[key] != first_lines[key]} != {(str(day(15)), "ACCOUNT0", "R0")}:
        sys.exit("The corrected reading did not change its own lines, and only those.")
    ftr_lines = lines(store_of(book), "--from", day(0))
    agree({key: amount for key, amount in ftr_lines.items() if key[3] == "ftr_credit"}, ftr_credits)

    show("1,000 resources, 31 days / pandas baseline", ours.seconds, theirs.seconds, "s", 1)
    show("  in memory", ours.megabytes, theirs.megabytes, "MB", 0.4)
    show("  the store's days/ / the CSV", megabytes(store / "days", "*/v1/**/*"), megabytes(inputs, "*"), "MB", 0.2)
    show("That month after one corrected reading / its first run", again.seconds, ours.seconds, "s", 0.4)
    show("  / the same with the release", again.seconds, released_again.seconds, "s", 0.7)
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
    whole, released_whole, one, released_one = in_turns(
        afresh(inputs, 365), afresh(inputs, 365, released()), afresh(first, 1), afresh(first, 1, released())
    )
    agree(lines(store), lines(store_of(inputs, released())))
    agree(lines(store), parse(baseline(inputs).output), "0.01")
    show("10 resources, 1 day / the release's day", one.seconds, released_one.seconds, "s", 0.7)
    show("10 resources, 365 days / the release's 365 days", whole.seconds, released_whole.seconds, "s", 1)
    show("  / the release's day", whole.seconds, released_one.seconds, "s", 5)

    later = generate(work / "later", 10, 10, ROUNDS, day(365))

    def next_morning(n: int) -> Measured:
        for path in later.glob(f"*_{day(365 + n)}.csv"):
            shutil.copy(path, inputs)
        return run(inputs, store, day(365 + n))

    (today,) = in_turns(next_morning)
    run(subset(later, work / "alone", [day(365)]), work / "alone-store", day(365))
    agree(lines(store, "--from", day(365)), lines(work / "alone-store"))
    show("Today, with a year already seen / the release's day", today.seconds, released_one.seconds, "s", 1.3)
    for name, *arguments in (
        ("export", "settlement_lines", "--from", day(200), "--store", store),
        ("explain", day(200), "R0", "balancing_energy", "--store", store),
        ("--help",),
    ):
        (quick,) = in_turns(lambda _, command=(name, *arguments): measure(COMMAND, *command))
        show(f"{name} on a year's store / the release's day", quick.seconds, released_one.seconds, "s", 0.1)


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


def statement_in_detail(store: Path, path: Path, resources: int) -> Path:
    """Writes the five-minute rows of the three balancing lines, and bills one of the rows $100 too much."""
    selects = [
        f"""select interval_start_utc as datetime_beginning_utc, account, position_id, 'balancing_{part}' as line_item,
            direction * (rt_mw - da_mw) as mw, rt_{part}_price as price, round(balancing_{part}, 2)
                + if('{part}' = 'loss' and position_id = 'R0' and interval_start_utc = '2024-07-16 16:05Z', 100, 0)
                as amount
        from settlement_intervals where position_id[2:]::integer < {resources}"""
        for part in ("energy", "congestion", "loss")
    ]
    measure(COMMAND, "sql", " union all ".join(selects), "--store", store, "--output", path)
    return path


def detail(work: Path) -> None:
    inputs = generate(work / "inputs", 100, 100, 31)
    afresh(inputs, 31)(0)

    def reconciling(resources: int) -> Callable[[int], Measured]:
        statement = statement_in_detail(store_of(inputs), work / f"{resources}.csv", resources)
        return lambda _: measure(
            COMMAND, "reconcile", statement, "--partial", "--store", store_of(inputs), exits_with=1
        )

    many, few = in_turns(reconciling(100), reconciling(10))
    if f"found in 1 of {100 * 3 * 31 * 288:,} amounts" not in many.output:
        sys.exit(f"reconcile did not find the one wrong row, and only that:\n{many.output}")
    show("A month's five-minute statement, 100 positions / 10", many.seconds, few.seconds, "s", 10)
    show("  in memory / 1.5 GB", many.megabytes, 1500, "MB", 1)


if __name__ == "__main__":
    benchmarks = {benchmark.__name__: benchmark for benchmark in (month, days, year, resources, all_nodes, detail)}
    warm_up(THIS_CODE)
    for name in sys.argv[1:] or benchmarks:
        with tempfile.TemporaryDirectory() as scratch:
            benchmarks[name](Path(scratch))
    sys.exit(1 if missed else 0)
