"""Says how far the amounts of some days can be relied on: whether they are out of date, and under which rules.

Every page that shows an amount gives `render` a `standing`, and shows it with `parts.standing`. A download has it too.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from flask import g, url_for

from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.background.tasks import DayForecast
from pjm_settle.workbench.background.worker import Job
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.rulebooks import label_of, rules_of
from pjm_settle.workbench.parts.tables import Link
from pjm_settle_engine.month_end.closes import Close, read_closes
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_engine.store.states import DayState, day_states
from pjm_settle_transforms.basics.calendar import describe_days


@dataclass(frozen=True)
class Caveat:
    # A page that says more about a kind itself, as Month does about stale days, leaves that kind out.
    kind: str
    text: str
    link: Link | None = None
    is_alert: bool = True


@dataclass(frozen=True)
class Standing:
    states: list[DayState]
    # The days that were settled under each rulebook, by its label.
    rules: dict[str, list[date]]
    # The jobs that find what the files would give now, for these days' months, and which other days have changed.
    forecast_jobs: list[Job[list[DayForecast]]]
    others_job: Job[list[date]] | None
    # The mark of the files that those jobs read, for a button that settles them.
    files_mark: str
    # What is known already, for amounts that do not come from the store.
    given: Sequence[Caveat] = ()

    @cached_property
    def forecasts(self) -> dict[date, DayForecast]:
        return {forecast.day: forecast for job in self.forecast_jobs for forecast in job.result or []}

    @property
    def _jobs(self) -> list[Job]:
        return [*self.forecast_jobs, *([self.others_job] if self.others_job else [])]

    @property
    def checking(self) -> Job | None:
        """Gives a job that has yet to end, if any. Until then, a changed file may not have been noticed."""
        return next((job for job in self._jobs if job.is_running), None)

    @property
    def errors(self) -> list[str]:
        return list(dict.fromkeys(job.error for job in self._jobs if job.error))

    @property
    def run(self) -> Job | None:
        return None if self.given else g.run

    @cached_property
    def due(self) -> list[DayState]:
        """Lists the days that settling would mend, update or add."""
        return [
            state for state in self.states if state.day in self.forecasts and self.forecasts[state.day].is_due(state)
        ]

    def problems_now(self, day: date) -> list[str]:
        """Says why the files as they are now would not settle the day. The list is empty if they would."""
        return self.forecasts[day].problems if day in self.forecasts else []

    @property
    def caveats(self) -> list[Caveat]:
        return list(self.given) or [*self._out_of_date(), *self._not_final(), *self._other_months(), *self._rules()]

    @property
    def sentences(self) -> list[str]:
        """Says all of it in plain text, for a download."""
        waits = ["A run was in progress, so these amounts may have changed."] if self.run else []
        waits += ["The files were still being checked for changes."] if self.checking else []
        return waits + [caveat.text for caveat in self.caveats]

    def _out_of_date(self) -> Iterator[Caveat]:
        if self.errors:
            text = "These amounts may be out of date, because the files cannot be settled as they are now."
            yield Caveat("files", text, Link("Open Files", url_for("files.overview")))
        settled = [state for state in self.states if state.status in ("firm", "provisional")]
        if changed := [state.day for state in settled if state in self.due or self.problems_now(state.day)]:
            text = f"Out of date, because the files have changed since these days were settled: {_listed(changed)}."
            yield Caveat("files", text, _see("See what to do", changed))

    def _not_final(self) -> Iterator[Caveat]:
        for status, words in (
            ("stale", "Stale, because the last attempt to settle failed"),
            ("provisional", "Provisional, and may change"),
        ):
            if days := [state.day for state in self.states if state.status == status]:
                yield Caveat("status", f"{words}: {_listed(days)}.", _see("See why", days))
        if absent := [state.day for state in self.states if not state.version]:
            yield Caveat("status", f"Not settled, and so in no total here: {_listed(absent)}.", is_alert=False)

    def _other_months(self) -> Iterator[Caveat]:
        store, own = app_state().store, addresses.months_of(state.day for state in self.states)
        changed = (self.others_job.result if self.others_job else None) or []
        for month in addresses.months_of(changed):
            if month not in own:
                days = [day for day in changed if day in month]
                text = f"{_name(month)} is out of date, because the files have changed for {_listed(days)}."
                yield Caveat("other month", text, Link(f"See {_name(month)}", url_for("month.month", month=month)))
        for month, close in {close.month: close for close in read_closes(store)}.items():
            if month not in own and revised_since(store, close):
                changes = Link("See the adjustments", url_for("changes.adjustments", month=month, since="close"))
                yield Caveat("other month", f"{_name(month)} has changed since it was closed.", changes, False)

    def _rules(self) -> Iterator[Caveat]:
        if len(self.rules) == 1:
            yield Caveat("rules", f"Settled under rulebook {next(iter(self.rules))}.", is_alert=False)
        elif self.rules:
            each = "; ".join(f"{label} on {_listed(days)}" for label, days in self.rules.items())
            yield Caveat("rules", f"Settled under {len(self.rules)} different rulebooks: {each}.")


def note_the_run() -> None:
    """Notes the run in progress as a request begins. If it ends while the page is drawn, the page still follows it."""
    g.run = app_state().run_in_progress()


def standing_of(days: Iterable[date], versions: Sequence[Version] | None = None) -> Standing:
    """Finds the standing of some days. Give `versions` if the page shows others than each day's latest."""
    app = app_state()
    mark, states = app.files_mark(), day_states(app.store, sorted(set(days)))
    months = addresses.months_of(state.day for state in states)
    shown = [state.version for state in states if state.version] if versions is None else versions
    forecast_jobs = [app.forecasts(month) for month in months]
    has_others = any(month_of(day) not in months for day in app.store.known_days())
    others_job = app.changed_days() if has_others and not g.run else None
    rules = {label: its_days for label, (_, its_days) in rules_of(shown).items()}
    return Standing(states, rules, forecast_jobs, others_job, mark)


def standing_of_comparison(number: int) -> Standing:
    """Finds the standing of a what-if. Its amounts come from the files as they were, and from no version."""
    app = app_state()
    found = app.what_ifs[number].result
    labels = "; ".join(map(label_of, found.rulebooks)) if found else ""
    caveats = [Caveat("rules", f"Worked out from the files, and not published, under: {labels}.", is_alert=False)]
    if (mark := app.files_mark()) != app.compared_files[number]:
        again = Link("Compare again", url_for("what_if.form"))
        caveats.insert(0, Caveat("files", "Out of date, because the files have changed since this comparison.", again))
    return Standing([], {}, [], None, mark, caveats)


def revised_since(store: Store, close: Close) -> list[date]:
    """Lists the days whose amounts differ from those that the close booked."""
    later = [
        version
        for version in store.select(close.month.first, close.month.last)
        if version.number != close.versions.get(version.day)
    ]
    manifests = {version.day: version.readable_manifest() for version in later}
    return [day for day, manifest in manifests.items() if manifest and manifest.results != close.results.get(day)]


def _listed(days: list[date]) -> str:
    return describe_days(days, most=12)


def _name(month: BillingPeriod) -> str:
    return f"{month.first:%B %Y}"


def _see(text: str, days: list[date]) -> Link:
    return Link(text, addresses.day(days[0]) if len(days) == 1 else url_for("month.month", month=month_of(days[0])))
