import pytest

from pjm_settle import settle
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.rulebook import load_rulebook
from tests.market import DAY
from tests.support import pjm_settle


@pytest.mark.parametrize(("price", "hours"), [(8000, 12), (8000, 18), (10000, 10), (10000, 14)])
def test_pjms_four_trigger_cases(price, hours):
    breaker = load_rulebook(f"breaker-{price}-{hours}h").breaker
    assert (breaker.trigger_price, breaker.hours_to_trip) == (price, hours)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_changes_the_rulebook_that_it_extends(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_bytes('# Café\r\nextends = "2021-02"\r\n[breaker]\r\nenergy_cap = 1000.5\r\n'.encode(encoding))
    rules = load_rulebook(path, ["breaker.enabled=False", "suspension.make_whole_mw = actual"])
    assert (rules.suspension.unit, str(rules.breaker.energy_cap), rules.breaker.enabled) == (
        "interval",
        "1000.5",
        False,
    )


def test_spelling_does_not_make_another_rulebook():
    assert load_rulebook("2022", ["breaker.trigger_price=8000.00"]).settings() == load_rulebook().settings()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("breaker.triger_price=1", "Did you mean breaker.trigger_price"),
        ("whole_market=true", "whole_market is not a setting"),
        ("breaker.trigger_price=0", "trigger_price cannot be 0"),
        ("breaker.trigger_price=nan", "trigger_price cannot be NaN"),
        ("breaker.trigger_price=true", "trigger_price cannot be True"),
        ("breaker.trigger_price=900000", "rounds to 0 hours"),
        ("breaker.enabled=maybe", "enabled cannot be maybe"),
        ("breaker=1", "breaker cannot be 1"),
        ("suspension.missing_intervals=13", "missing_intervals cannot be 13"),
        ("suspension.tiers=[{methods=['guess']}]", "cannot be guess"),
        ("suspension.tiers=[{up_to_hours=6, methods=['zero']}]", "except the last"),
        (
            "suspension.tiers=[{up_to_hours=6, methods=['zero']},{up_to_hours=2, methods=['zero']},{methods=['zero']}]",
            "must rise",
        ),
        ("breaker.enabled", "is not KEY=VALUE"),
    ],
)
def test_an_unknown_key_or_impossible_value_is_named(change, message):
    with pytest.raises(SettleError, match=message):
        load_rulebook("2022", [change])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "mine.toml"', "extends itself"),
        ('extends = "2030"', "No rulebook is named"),
        ("[breaker", "not valid TOML"),
    ],
)
def test_a_broken_file_is_named(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(SettleError, match=message):
        load_rulebook(tmp_path / "mine.toml")


@pytest.mark.parametrize(("text", "cause"), [("# nothing\n", "is empty"), ("a = " + "[" * 5000, "too deeply")])
def test_an_empty_or_deeply_nested_file_is_refused_by_name(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(SettleError, match=rf"mine\.toml .*{cause}"):
        load_rulebook(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (["breaker.trigger_price=1500"], "can never trip: its trigger needs 64 hours (net_cone"),
        (["breaker.trigger_hours=49.5"], "can never trip: its trigger needs 49.5 hours, but"),
        (["breaker.trigger_hours=49"], "can trip only when the clocks go back"),
        (["breaker.trigger_price=2000"], None),
        (["breaker.trigger_price=1500", "breaker.trigger_hours=3"], None),
        (["breaker.trigger_price=1500", "breaker.enabled=false"], None),
    ],
)
def test_a_trigger_that_two_days_cannot_hold_is_a_warning_on_the_day(market, changes, words):
    prepared = market.prepared("2022", *changes)
    assert [words in warning for warning in prepared.warnings] == ([True] if words else [])
    assert prepared.status == "firm"


def test_a_rulebooks_file_and_the_api_give_that_warning_too(market, tmp_path):
    (tmp_path / "mine.toml").write_text("[breaker]\ntrigger_price = 1500\n")
    assert "can never trip" in pjm_settle("check", market.inputs, "--rules", tmp_path / "mine.toml").stdout
    (day,) = settle(market.inputs, DAY, store=market.store, changes={"breaker.trigger_price": 1500})
    assert "can never trip" in day.warnings[0]
