"""Draws the charts of `compare` and `study` as PNG or SVG files."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pjm_settle.analysis.compare.results import RulebookComparison, RulebookResult
from pjm_settle.analysis.price_study import describe_crossover
from pjm_settle.basics.family_display import FAMILY_COLOURS, FAMILY_NAMES, FAMILY_TITLES
from pjm_settle.basics.text import printable
from pjm_settle.presentation.files import writing
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import counted
from pjm_settle_transforms.study.node_prices import TruePrices
from pjm_settle_transforms.study.scenarios import LONGEST_HOURS, METHODS, Trial, crossover

_ACCOUNTS_DRAWN, _LABEL_LENGTH, _PJM_CUT_HOURS = 20, 36, 6
# These are em spaces, because SVG would draw a run of plain spaces as one.
_GAP = "\u2003" * 3
_METHOD_COLOURS = dict(zip(METHODS, ("#d55e00", "#e69f00", "#0072b2"), strict=True))


@contextmanager
def _figure(path: Path, width: float, height: float) -> Iterator[Figure]:
    """Gives a figure in our style, and saves it to `path` when the block ends."""
    with writing(path, ".png", ".svg") as draft, matplotlib.rc_context(), warnings.catch_warnings():
        # A user's own settings could send names through TeX, and Matplotlib would take a name with two $ signs for a
        # formula.
        matplotlib.rcdefaults()
        matplotlib.rc("text", parse_math=False)
        matplotlib.rc("svg", fonttype="none")
        matplotlib.rc("axes", axisbelow=True, titlesize=10, titlelocation="left")
        matplotlib.rc("axes.spines", top=False, right=False)
        matplotlib.rc("grid", color="#e4e7eb")
        matplotlib.rc("legend", frameon=False, fontsize=9)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)


def _label(text: str) -> str:
    """Makes a name safe to draw, and cuts the middle out of a long name."""
    shown = printable(text).replace("\n", " ")
    return shown if len(shown) <= _LABEL_LENGTH else f"{shown[: _LABEL_LENGTH - 13]}…{shown[-12:]}"


def draw_comparison(comparison: RulebookComparison, path: Path) -> None:
    """Draws a row for each alternative rulebook: each account's change on the left, and its position on the right."""
    baseline, *others = comparison.results
    drawn = min(len(baseline.accounts), _ACCOUNTS_DRAWN)
    with _figure(path, 12, 0.5 + len(others) * (1.9 + 0.42 * drawn)) as figure:
        title = f"Who gains and who loses, {describe_days(comparison.days)}"
        if drawn < len(baseline.accounts):
            title += f", the {drawn} of {len(baseline.accounts):,} accounts that change most"
        figure.suptitle(title, fontweight="bold")
        rows = figure.subplots(len(others), 2, squeeze=False, sharey="row", width_ratios=(3, 2))
        for (left, right), result in zip(rows, others, strict=True):
            accounts = comparison.most_changed(result, drawn)
            changes = [comparison.change(result, account) for account in accounts]
            parts = {
                FAMILY_TITLES[family]: (FAMILY_COLOURS[family], [float(change.net_for(family)) for change in changes])
                for family in FAMILY_NAMES
            }
            _stack(left, parts, "Net")
            left.set_title(f"From {_label(baseline.name)} to {_label(result.name)}")
            left.set_xlabel(f"← gains{_GAP}Change, ${_GAP}loses →")
            left.set_yticks(range(drawn), [_label(account) for account in accounts])
            left.set_ylim(max(drawn, 1) - 0.4, -0.6)
            _draw_positions(right, result, accounts)


def _draw_positions(axes: Axes, result: RulebookResult, accounts: list[str]) -> None:
    exposures = [result.accounts[account].exposure for account in accounts]
    balancing = [float(exposure.balancing) for exposure in exposures]
    hedges = [float(exposure.hedges) for exposure in exposures]
    parts = {
        "Balancing": (FAMILY_COLOURS["energy"], balancing),
        "Real-time hedges": (FAMILY_COLOURS["contracts"], hedges),
    }
    _stack(axes, parts, "After hedges")
    day_ahead = "\n(day-ahead prices moved too)" if result.repriced["da"].periods else ""
    axes.set_title(f"Position in {counted(result.repriced['rt'].periods, 'repriced real-time interval')}{day_ahead}")
    axes.set_xlabel(f"← long{_GAP}MWh{_GAP}short →")


def _stack(axes: Axes, parts: dict[str, tuple[str, list[float]]], total_name: str) -> None:
    """Draws bars that stack outwards from zero, with a mark at their sum. Each part has a colour and its values."""
    values = np.array([amounts for _, amounts in parts.values()])
    places = np.arange(values.shape[1])
    above, below = np.zeros(len(places)), np.zeros(len(places))
    for (name, (colour, _)), amounts in zip(parts.items(), values, strict=True):
        if amounts.any():
            axes.barh(places, amounts, 0.6, np.where(amounts > 0, above, below), color=colour, label=name)
            above, below = above + np.maximum(amounts, 0), below + np.minimum(amounts, 0)
    axes.plot(values.sum(axis=0), places, "D", color="black", markeredgecolor="white", label=total_name)
    reach = 1.08 * max(above.max(initial=0), -below.min(initial=0), 2)
    axes.set_xlim(-reach, reach)
    axes.axvline(0, color="#52606d", linewidth=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, symmetric=True, steps=(1, 2, 5, 10)))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid(axis="x")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4.2, ncols=6, columnspacing=1)


def draw_study(prices: TruePrices, trials: dict[int, Trial], path: Path) -> None:
    """Draws each substitute's error, and its correlation, against the length of the gap."""
    with _figure(path, 12, 4.8) as figure:
        title = f"Substitutes against the true energy price at node {prices.node}, {describe_days(prices.days, 2)}"
        figure.suptitle(title, fontweight="bold")
        for axes, by_error in zip(figure.subplots(1, 2), (True, False), strict=True):
            for method, colour in _METHOD_COLOURS.items():
                values = [trial.error(method) if by_error else trial.correlation(method) for trial in trials.values()]
                axes.plot(list(trials), np.array(values, float), "o-", markersize=3, color=colour, label=method)
            axes.axvline(_PJM_CUT_HOURS, color="#7b8794", linestyle=":", label="PJM's six-hour cut")
            found = crossover(trials, "adjacent_intervals", by_error)
            if found and found.lasting:
                axes.axvspan(found.lasting, LONGEST_HOURS + 0.5, color="#0072b2", alpha=0.07, linewidth=0)
            axes.set_title(f"day_ahead beats adjacent_intervals: {describe_crossover(found)}")
            axes.set_ylabel("Mean absolute error, $/MWh" if by_error else "Mean correlation over the days touched")
            axes.set(
                xlabel="Hours hidden", xlim=(0.5, LONGEST_HOURS + 0.5), xticks=[1, *range(3, LONGEST_HOURS + 1, 3)]
            )
            axes.grid(axis="y")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
