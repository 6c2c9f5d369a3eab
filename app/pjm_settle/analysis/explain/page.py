"""An explanation's working as text: a row for each hour or interval, its sum, and the files behind it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from string import ascii_lowercase

from pjm_settle.analysis.explain.stored import Row
from pjm_settle.analysis.explain.working import Step, Working, span
from pjm_settle.analysis.wording import dollars, figure, places_of, prose, rounded
from pjm_settle.terminal import table
from pjm_settle_transforms.calendar import PER_HOUR, clock

_PLACES, _MEAN_PLACES = 6, 3
_MEANS = "~ marks the mean of intervals that differ. An amount is their sum, not a product of means"


class _Files(dict[tuple[str, str], str]):
    """A letter for each file and what it gave, in order of appearance."""

    def cite(self, rows: Sequence[Row]) -> str:
        numbers = defaultdict(set)
        for row in rows:
            turn, letter = divmod(len(self), len(ascii_lowercase))
            name = self.setdefault((row.source_file, row.table), ascii_lowercase[letter] * (turn + 1))
            numbers[name].add(row.source_row)
        return " ".join(f"{name}:{span(found)}" for name, found in numbers.items())


def _column(groups: list[list[Step]], n: int) -> list[str]:
    """One figure of every row, with the decimal points in line."""
    cells: list[tuple[str, Decimal | None]] = []
    for group in groups:
        values = [value for step in group if (value := step.figures[n]) is not None]
        if len(set(values)) > 1:
            cells.append(("~", rounded(sum(map(Fraction, values), Fraction()) / len(values), _MEAN_PLACES)))
        else:
            cells.append(("", values[0] if values else None))
    places = max((places_of(value) for _, value in cells if value is not None), default=0)
    return ["" if value is None else mark + figure(value, places) for mark, value in cells]


def _remark(group: list[Step]) -> str:
    counts = Counter(step.remark for step in group)
    return "; ".join(remark if len(counts) == 1 else f"{count} {remark}" for remark, count in counts.items() if remark)


def _unrounded(total: Fraction) -> str:
    """Enough places to show which way it rounds."""
    places = _PLACES
    while rounded(rounded(total, places), 2) != rounded(total, 2):
        places += 1
    return dollars(rounded(total, places))


def _steps(working: Working, by_interval: bool) -> list[str]:
    grouped = defaultdict(list)
    for step in working.steps:
        grouped[step.start if by_interval else step.start - step.start % PER_HOUR, step.series].append(step)
    keys, files = sorted(grouped), _Files()
    groups = [grouped[key] for key in keys]
    lengths = [sum(step.intervals for step in group) for group in groups]

    left = {"From": [clock(start) for start, _ in keys]}
    if len({series for _, series in keys}) > 1:
        left["For"] = [series for _, series in keys]
    middle = {}
    if len(set(lengths)) > 1 or (not by_interval and lengths[0] != PER_HOUR):
        middle["Intervals"] = list(map(str, lengths))
    middle |= {heading: _column(groups, n) for n, heading in enumerate(working.figures)}
    amounts = {}
    for n, (heading, total) in enumerate(zip(working.amounts, working.sums(), strict=True)):
        sums = [sum((step.amounts[n] for step in group), Fraction()) for group in groups]
        cells = [rounded(value, _PLACES) for value in (*sums, total)]
        places = max(2, *map(places_of, cells))
        amounts[heading] = [figure(cell, places) for cell in cells]
    right = {working.remarks: list(map(_remark, groups))} if any(step.remark for step in working.steps) else {}
    right["Input rows"] = [files.cite([row for step in group for row in step.sources]) for group in groups]

    left["From"].append("Sum")
    columns = left | middle | amounts | right
    rows = [[cells[n] if n < len(cells) else "" for cells in columns.values()] for n in range(len(groups) + 1)]
    text = [n for n, heading in enumerate(columns) if heading in left | right]
    lines = [table(list(columns), rows, text), ""]
    if any(cell.startswith("~") for cells in middle.values() for cell in cells):
        lines.append(prose(f"{_MEANS}: see --intervals."))
    if files:
        spans = any(".." in cell for cell in right["Input rows"])
        lines.append("Input rows are file:row" + (", or file:first..last of those used." if spans else "."))
        lines += [prose(f"{letter}  {file} ({gave})", "  ") for (file, gave), letter in files.items()]
    return lines


def page(working: Working, published: Decimal, by_interval: bool) -> list[str]:
    lines = [prose(f"The amount is {working.formula}."), ""]
    lines += _steps(working, by_interval) if working.steps else [working.otherwise]
    if working.notes:
        lines += ["", *(prose(note.lstrip(), "    " if note.startswith(" ") else "- ") for note in working.notes)]
    if working.closing:
        lines += ["", table(["The day", ""], working.closing)]
    total = _unrounded(working.total())
    if working.faults or not working.gives(published):
        found = [f"The detail comes to {total}, and {dollars(published)} was published.", *working.faults]
        return [*lines, "", prose(" ".join(["THIS DOES NOT ADD UP.", *found]))]
    rounds = "which the pool's largest-remainder rounding makes" if working.by_largest_remainder else "which rounds to"
    rounding = "" if total == dollars(published) else f", {rounds} {dollars(published)}"
    ending = f"That comes to {total}{rounding}, the published amount."
    return [*lines, "", prose(ending)] if published or working.steps else lines
