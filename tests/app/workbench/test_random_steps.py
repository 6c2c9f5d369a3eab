"""Seeded random runs of drop, replace, describe, take out and restore, by the pages' own links and forms alone."""

import random
from collections import Counter
from datetime import date
from typing import NamedTuple

import pytest

from pjm_settle.analysis.checking import check_days
from pjm_settle_engine.catalog.catalog import catalog_in
from pjm_settle_transforms.rulebook import load_rulebook
from tests.app.workbench.meters import BROKEN, DAYS, VENDOR, bill_after_settling, meter, take_out, vendors
from tests.app.workbench.visiting import files_of

STEPS = 14
NAMES = ("meter.csv", "site.csv")


class Amounts(NamedTuple):
    """What a run would do now. A day's basis is a hash of every row and rule that its amounts rest on."""

    problems: frozenset
    bases: dict


def amounts(visitor):
    catalog = catalog_in(visitor.state.store, visitor.inputs)
    if catalog.problems():
        return Amounts(frozenset(catalog.problems()), {})
    checks = check_days(catalog, load_rulebook(), [date.fromisoformat(day) for day in DAYS], with_basis=True)
    return Amounts(frozenset(), {str(check.day): check.basis for check in checks})


def data_files(visitor):
    return {
        name: content for name, content in files_of(visitor.inputs).items() if name.endswith(".csv") and name[0] != "."
    }


def links(page, text):
    return [address for label, address in page.links if label.strip() == text]


class Player:
    """Takes random steps. Each method gives the words in which the page foretold its effect, if it did."""

    def __init__(self, visitor, seed):
        self.visitor, self.random = visitor, random.Random(seed)

    def meter_file(self):
        names = sorted(name for name in data_files(self.visitor) if name.startswith(("meter", "site")))
        return self.random.choice(names) if names else None

    def drop(self):
        days = sorted(self.random.sample(DAYS, self.random.randint(1, 3)))
        mw = self.random.randint(8, 16)
        content = self.random.choice([meter(mw, days), meter(mw, days), vendors(mw, days), vendors(mw, days), BROKEN])
        page = self.visitor.drop({self.random.choice(NAMES): content})
        choices = [tag["value"] for _, tag in page.tags if tag.get("name") == "choice" and tag["value"] != "discard"]
        if not choices:
            return None
        choice = self.random.choice(choices)
        self.visitor.send(page, "/files/decide", choice=choice)
        return page.part(f"choice-{choice}")

    def describe(self):
        if name := self.meter_file():
            fields = dict(VENDOR) if data_files(self.visitor)[name].startswith(b"Zeit") else {}
            fields["match"] = self.random.choice([name, f"{name[:4]}*.csv"])
            fields["negate"] = self.random.choice([[], "on"])
            self.visitor.send(self.visitor.get("/files/layout", file=name), "/files/layout", **fields)

    def confirm(self, addresses):
        response = self.visitor.client.get(self.random.choice(addresses)) if addresses else None
        if response is None or "there is nothing to do" in response.text:
            return None
        page = self.visitor.get(response.request.full_path)
        self.visitor.send(page, response.request.path)
        return page.text.partition("What it would do")[2]

    def take_out(self):
        name = self.meter_file()
        return self.confirm(links(self.visitor.get("/files/file", file=name), "Take it out…") if name else [])

    def restore(self):
        return self.confirm(links(self.visitor.get("/files/history"), "Take it back"))

    def remove_a_description(self):
        return self.confirm(links(self.visitor.get("/files/descriptions"), "Remove"))


def check_forecast(words, before, after):
    assert ("No day could be settled" in words) == bool(after.problems - before.problems), words
    if not before.problems and not after.problems:
        assert ("These days" in words) == (before != after), words


def clear_every_stop(visitor):
    """Does what the Files page offers, until no file stops a run."""
    for _ in range(2 * STEPS):
        page = visitor.get("/files")
        if not amounts(visitor).problems:
            return
        assert "fits no file" not in page.text
        page = visitor.get(visitor.get(page.link("See the file")).link("Take it out…"))
        visitor.send(page, "/files/withdraw")
    pytest.fail("The pages offer no way out.")


@pytest.mark.parametrize("seed", range(4))
def test_every_step_is_foretold_and_taking_it_back_restores_the_amounts(metered, seed):
    player, way_back, done = Player(metered, seed), [], Counter()

    def steps_so_far():
        return links(metered.get("/files/history"), "Take it back")

    def play(action):
        count, before = len(steps_so_far()), (data_files(metered), amounts(metered))
        words = action()
        if len(steps := steps_so_far()) > count:
            way_back.append((steps[: len(steps) - count], before))
            done[action.__name__] += 1
        if words:
            check_forecast(words, before[1], amounts(metered))
        assert not any("fits no file" in problem for problem in amounts(metered).problems)

    actions = [player.drop] * 5 + [player.describe] * 4 + [player.take_out, player.restore] * 2
    actions.append(player.remove_a_description)
    for action in player.random.sample(actions, STEPS):
        play(action)
    assert {"drop", "describe", "take_out", "restore"} <= done.keys()
    play(lambda: clear_every_stop(metered))
    play(lambda: take_out(metered, "rt_1.csv") and None)

    for addresses, before in reversed(way_back):
        for address in addresses:
            player.confirm([address])
        assert (data_files(metered), amounts(metered)) == before
    assert bill_after_settling(metered) == {"Retail": f"{3 * 12 * 720:,}.00"}
