"""The What-if pages: the same days under other rulebooks, as `compare` gives them. Nothing is published."""

from flask import Blueprint, Response, abort, request, url_for

from pjm_settle.analysis.compare.results import RulebookComparison, RulebookResult, gains_or_loses
from pjm_settle.basics.family_display import FAMILY_TITLES
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.background.tasks import WhatIf
from pjm_settle.workbench.background.worker import Job
from pjm_settle.workbench.pages.settling import attention_in
from pjm_settle.workbench.parts import addresses, rulebooks
from pjm_settle.workbench.parts.forms import acts_on
from pjm_settle.workbench.parts.standing import standing_of_comparison
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, render, summed
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import settings_in_words

pages = Blueprint("what_if", __name__)


@pages.get("/what-if")
def form() -> Response:
    app, month = app_state(), addresses.asked_month()
    offered, versions = rulebooks.offered(), app.store.select(month.first, month.last)
    in_use = rulebooks.rules_of(versions)
    # The baseline is the rulebook that most of the month's days were settled under.
    rules, _ = max(in_use.values(), key=lambda pair: len(pair[1]), default=(app.rules, []))
    baseline = rulebooks.name_among(offered, rules) or rules.name
    usual = settings_in_words(offered[baseline].settings())

    def differences(name: str) -> list[str]:
        settings = settings_in_words(offered[name].settings())
        return [f"{key}: {value}" for key, value in settings.items() if usual.get(key) != value]

    columns = [
        TableColumn("Rulebook", lambda name: name, "name"),
        TableColumn(f"How it differs from {baseline}", lambda name: differences(name) or "Only in its name.", "prose"),
    ]
    return render(
        "what_if_form.html",
        [PageTable("rulebooks", columns, [name for name in offered if name != baseline])],
        month=month,
        days=[version.day for version in versions],
        rulebooks=list(offered),
        baseline=baseline,
        whole_market=rules.whole_market,
        in_use=in_use,
    )


@pages.post("/what-if")
@acts_on(takes_scripts=True)
def start() -> Response:
    baseline, whole_market = request.form["baseline"], "whole_market" in request.form
    changes = [line.strip() for line in request.form.get("changes", "").splitlines() if line.strip()]
    compared = {baseline: rulebooks.chosen(baseline, [], whole_market)}
    for name in request.form.getlist("rules") or [baseline]:
        compared[", ".join([name, *changes])] = rulebooks.chosen(name, changes, whole_market)
    if len(compared) < 2:
        raise SettleError("There is nothing to compare. Tick another rulebook, or give a setting to change.")
    number = app_state().compare(addresses.asked_period().days(), compared)
    return addresses.go_to(url_for("what_if.result", number=number))


def _job(number: int) -> Job[WhatIf]:
    return app_state().what_ifs.get(number) or abort(404, "That comparison was before this start of the workbench.")


@pages.get("/what-if/<int:number>")
def result(number: int) -> Response:
    job = _job(number).snapshot()
    if job.result is None:
        return render("what_if.html", job=job)
    comparison = job.result.comparison
    tables = [_changes(f"change-{n}", comparison, other) for n, other in enumerate(comparison.alternatives, 1)]
    attention = attention_in(comparison.outcomes)
    standing = standing_of_comparison(number)
    tables.append(_totals(comparison))
    return render("what_if.html", tables, job=job, comparison=comparison, attention=attention, standing=standing)


@pages.get("/what-if/<int:number>/chart.svg")
def chart(number: int) -> Response:
    found = _job(number).result or abort(404)
    return Response(found.chart_svg, mimetype="image/svg+xml")


def _changes(name: str, comparison: RulebookComparison, other: RulebookResult) -> PageTable:
    change = {account: comparison.change(other, account) for account in comparison.accounts}

    def of_family(family: str) -> TableColumn:
        return summed(FAMILY_TITLES[family], lambda account: change[account].net_for(family), is_detail=True)

    def exposure(title: str, part: str) -> TableColumn:
        return TableColumn(
            title,
            lambda account: getattr(other.accounts[account].exposure, part),
            "number",
            is_detail=True,
            shown=lambda account: f"{getattr(other.accounts[account].exposure, part):,.3f}",
        )

    columns = [
        TableColumn("Account", lambda account: account, "name"),
        TableColumn("Result", lambda account: gains_or_loses(change[account].net) or "no change"),
        *map(of_family, comparison.families_that_change(other)),
        summed("Net change", lambda account: change[account].net),
    ]
    if other.repriced["rt"].periods:
        columns += [exposure("MWh short", "balancing"), exposure("MWh short after hedges", "after_hedges")]
    return PageTable(
        name, columns, comparison.most_changed(other, len(comparison.accounts)), "These days have no lines."
    )


def _totals(comparison: RulebookComparison) -> PageTable:
    def under(result: RulebookResult) -> TableColumn:
        return summed(result.name, lambda account: result.accounts[account].totals.net)

    columns = [TableColumn("Account", lambda account: account, "name"), *map(under, comparison.results)]
    return PageTable("totals", columns, comparison.accounts, "These days have no lines.")
