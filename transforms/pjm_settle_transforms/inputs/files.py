"""Reads input files into validated tables."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np

from pjm_settle_transforms.inputs import feeds, layouts, limits, own
from pjm_settle_transforms.inputs import validation as schemas
from pjm_settle_transforms.inputs.containers import grids_of, reporting
from pjm_settle_transforms.inputs.faults import problems_of
from pjm_settle_transforms.inputs.frames import Frame, read_frame
from pjm_settle_transforms.inputs.grids import Grid
from pjm_settle_transforms.inputs.results import Part, Problem, ReadFile
from pjm_settle_transforms.inputs.wide import one_row_an_hour

_THREADS = 2
# A smaller file is nearly all Python, which threads only slow down.
THREADED_BYTES = limits.MIB // 2
_AHEAD_BYTES = 96 * limits.MIB
_AHEAD_FILES = 6
_BATCH_FILES = 500

_BUILDERS: dict[str, Callable[[Frame], feeds.Built]] = {
    "LMPs": feeds.lmps,
    "gridstatus LMPs": feeds.gridstatus_lmps,
    "reserve prices": feeds.reserve_prices,
    "hrl_load_metered": feeds.metered_load,
    "gen_by_fuel": feeds.gen_by_fuel,
    "energy_market_offers": feeds.offers,
    "quantities": own.quantities,
    "reserve awards": own.reserve_awards,
    "bilaterals": own.bilaterals,
    "assessment intervals": own.assessment_intervals,
    "resources": own.resources,
    "hedges": own.hedges,
    "declared suspensions": own.declared_suspensions,
    "verified costs": own.verified_costs,
    "capacity commitments": own.capacity_commitments,
}
# The columns that tell a row's days. A bad resource or suspension could touch any day.
_DAY_COLUMNS = {
    "hedges": ("first_day", "last_day"),
    "verified_costs": ("day",),
    "capacity_commitments": ("delivery_year",),
    "resources": (),
    "declared_suspensions": (),
}


def _parts(grid: Grid) -> list[Part]:
    whole, parts = read_frame(grid), []
    if unknown := grid.heading.unknown:
        shown = ", ".join(name[:30] for name in unknown[:4])
        whole.note(f"columns ignored: {shown}{f' and {len(unknown) - 4} more' if len(unknown) > 4 else ''}")
    for layout in grid.heading.layouts:
        frame = whole.only(np.ones(len(whole), bool))
        if layout.is_wide(set(grid.heading.present)):
            frame = one_row_an_hour(frame, layout)
        for table, rows, label in _BUILDERS[layout.name](frame):
            parts.append(Part(grid.source, table, rows, f"{label}: {', '.join(grid.notes + frame.notes)}", grid.page))
    return parts


def _read(path: Path, name: str) -> ReadFile:
    file = ReadFile(name)
    for grid in grids_of(path, name, layouts.INPUTS):
        if isinstance(grid, Problem):
            file.problems.append(grid)
        else:
            with reporting(grid.source, file.problems):
                file.parts += _parts(grid)
    return file


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


def _read_ahead(files: Sequence[tuple[Path, str]]) -> Iterator[ReadFile]:
    waiting: deque[tuple[Future[ReadFile] | tuple[Path, str], int]] = deque()

    def oldest() -> ReadFile:
        job, _ = waiting.popleft()
        return job.result() if isinstance(job, Future) else _read(*job)

    with ThreadPoolExecutor(_THREADS) as pool:
        for path, name in files:
            size = _size(path)
            while waiting and (len(waiting) >= _AHEAD_FILES or size + sum(n for _, n in waiting) > _AHEAD_BYTES):
                yield oldest()
            waiting.append((pool.submit(_read, path, name) if size > THREADED_BYTES else (path, name), size))
        while waiting:
            yield oldest()


def _set_aside_dayless(file: ReadFile, part: Part) -> None:
    if part.rows["problem"].null_count == len(part.rows):
        return
    columns = _DAY_COLUMNS.get(part.table, ("interval",))
    stops = part.rows["problem"].is_valid().to_numpy()
    if columns:
        stops = np.logical_or.reduce([part.rows[name].is_null().to_numpy() for name in columns])
    if stops.any():
        file.problems += [new for new in problems_of(part.source, part.rows.filter(stops)) if new not in file.problems]
        part.rows = part.rows.filter(~stops)


def _validated(files: list[ReadFile]) -> list[ReadFile]:
    by_table: dict[str, list[tuple[ReadFile, Part]]] = defaultdict(list)
    for file in files:
        for part in file.parts:
            by_table[part.table].append((file, part))
    for table, parts in by_table.items():
        for (file, part), rows in zip(parts, schemas.validate(table, [part.rows for _, part in parts]), strict=True):
            part.rows = rows
            _set_aside_dayless(file, part)
    return files


def read_files(files: Sequence[tuple[Path, str]]) -> Iterator[ReadFile]:
    """One result for each path and its name in the inputs folder, in order. Bad input never raises."""
    batch: list[ReadFile] = []
    rows = 0
    for file in _read_ahead(files):
        batch.append(file)
        rows += sum(len(part.rows) for part in file.parts)
        del file
        if rows >= schemas.BATCH_ROWS // 2 or len(batch) >= _BATCH_FILES:
            yield from _validated(batch)
            batch, rows = [], 0
    yield from _validated(batch)
