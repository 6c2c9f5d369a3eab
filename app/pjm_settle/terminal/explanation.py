"""Writes the text of `explain`: the formula, a row for each hour or interval, their sum, and the files behind them."""

from collections.abc import Sequence
from string import ascii_lowercase

from pjm_settle.analysis.common.version_status import VersionStatus, stale_sentences
from pjm_settle.analysis.explain import Citation, ExplainedPeriod, Explanation, Figure
from pjm_settle.analysis.explain.working import span
from pjm_settle.basics.figures import exact_dollars, figure, places_of
from pjm_settle.terminal.printing import prose, table

_MEANS = "~ marks the mean of intervals that differ. An amount is their sum, not a product of means: see --intervals."


def printout(explanations: Sequence[Explanation], by_interval: bool) -> list[str]:
    lines: list[str] = []
    for explanation in explanations:
        if lines:
            lines += ["", ""]
        lines += [*_heading(explanation), "", *_body(explanation, by_interval)]
    return lines + _doubts(explanations[0].version_status)


def _heading(explanation: Explanation) -> list[str]:
    if explanation.amount:
        whose = f"a {'charge' if explanation.amount > 0 else 'credit'} to {explanation.account}"
    else:
        whose = f"nothing for {explanation.account}"
    version_status = explanation.version_status
    age = (
        "the latest"
        if version_status.version == version_status.latest
        else f"replaced by version {version_status.latest}"
    )
    line = f"{explanation.day} {explanation.position} {explanation.line_item.name}"
    sentences = [
        f"{line}: {exact_dollars(explanation.amount)}, {whose}",
        f"Version {version_status.version} ({age}), {version_status.status}, rulebook {version_status.rulebook}.",
        *stale_sentences([version_status]),
        explanation.evidence_sentence,
    ]
    return [prose(sentence) for sentence in sentences]


def _doubts(version_status: VersionStatus) -> list[str]:
    if version_status.status == "provisional":
        title, warnings = (
            "The day is provisional. Its warnings, which may concern other lines:",
            version_status.warnings,
        )
    elif version_status.doubts:
        title, warnings = "The day has accepted doubts, which may concern other lines:", version_status.doubt_warnings
    else:
        return []
    return ["", title, *(prose(warning, "- ") for warning in warnings)]


def _body(explanation: Explanation, by_interval: bool) -> list[str]:
    working = explanation.working
    lines = [prose(f"The amount is {working.formula}."), ""]
    lines += _periods(explanation, by_interval) if working.steps else [prose(working.why_no_amount)]
    if notes := working.all_notes():
        lines.append("")
        for note in notes:
            lines += [prose(note.text, "- "), *(prose(detail, "    ") for detail in note.details)]
    if working.closing:
        lines += ["", table(["The day", ""], working.closing)]
    if working.steps or not explanation.adds_up:
        lines += ["", prose(explanation.conclusion)]
    return lines


def _periods(explanation: Explanation, by_interval: bool) -> list[str]:
    """Lays out the table of periods with a last row of sums, and then the key to its input files."""
    working, periods = explanation.working, explanation.periods(by_interval)
    letters = _letters(periods)
    before = {"From": [*(period.clock for period in periods), "Sum"]}
    if len({period.series for period in periods}) > 1:
        before["For"] = [period.series for period in periods]

    numbers = _lengths(periods, by_interval)
    for n, heading in enumerate(working.figures):
        numbers[heading] = _aligned([period.figures[n] for period in periods])
    for n, (heading, total) in enumerate(zip(working.amounts, explanation.sums, strict=True)):
        amounts = [*(period.amounts[n] for period in periods), total]
        numbers[heading] = _aligned([Figure(amount) for amount in amounts], least_places=2)

    after = {}
    if any(period.remark for period in periods):
        after[working.remarks] = [period.remark for period in periods]
    after["Input rows"] = [_cited(period.citations, letters) for period in periods]

    columns = before | numbers | after
    rows = [[cells[n] if n < len(cells) else "" for cells in columns.values()] for n in range(len(periods) + 1)]
    text_columns = [n for n, heading in enumerate(columns) if heading not in numbers]
    lines = [table(list(columns), rows, text_columns), ""]
    if any(cell.is_mean for period in periods for cell in period.figures):
        lines.append(prose(_MEANS))
    if letters:
        has_spans = any(".." in cell for cell in after["Input rows"])
        lines.append("Input rows are file:row" + (", or file:first..last of those used." if has_spans else "."))
        lines += [prose(f"{letter}  {file} ({gave})", "  ") for (file, gave), letter in letters.items()]
    return lines


def _lengths(periods: list[ExplainedPeriod], by_interval: bool) -> dict[str, list[str]]:
    """Gives a column with each row's length, unless every row is the hour or interval that was asked for."""
    minutes = {period.minutes for period in periods}
    if minutes == {60} or (by_interval and minutes == {5}):
        return {}
    if all(length % 60 == 0 for length in minutes):
        return {"Hours": [str(period.minutes // 60) for period in periods]}
    return {"Intervals": [str(period.minutes // 5) for period in periods]}


def _aligned(cells: list[Figure], least_places: int = 0) -> list[str]:
    """Writes a column's numbers to the same number of places, so that the decimal points line up."""
    places = max([least_places, *(places_of(cell.value) for cell in cells if cell.value is not None)])
    return ["" if value is None else ("~" if is_mean else "") + figure(value, places) for value, is_mean in cells]


def _letters(periods: list[ExplainedPeriod]) -> dict[tuple[str, str], str]:
    """Gives each cited file and table a letter, in order of appearance: a to z, then aa to zz."""
    cited = dict.fromkeys((citation.file, citation.table) for period in periods for citation in period.citations)
    return {key: ascii_lowercase[n % 26] * (n // 26 + 1) for n, key in enumerate(cited)}


def _cited(citations: list[Citation], letters: dict[tuple[str, str], str]) -> str:
    return " ".join(f"{letters[citation.file, citation.table]}:{span(citation.rows)}" for citation in citations)
