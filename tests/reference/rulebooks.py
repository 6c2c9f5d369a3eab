"""The built-in rulebooks as plain dictionaries, and changes to them."""

import tomllib
from fractions import Fraction

LESSER = "lesser_of_dispatch_and_actual"


def tier(hours, *methods):
    return {"methods": list(methods)} | ({"up_to_hours": hours} if hours else {})


SUSPENSION = {
    "unit": "hour",
    "missing_intervals": 7,
    "max_undeclared_intervals": 288,
    "make_whole_when_both_suspended": False,
    "make_whole_mw": LESSER,
}
BREAKER = {
    "enabled": True,
    "trigger_on": "reserve",
    "trigger_price": 8000,
    "net_cone": 96000,
    "net_cone_multiple": 1,
    "release_price": 2000,
    "release_hours": 24,
    "reserve_cap": 2000,
    "energy_cap": 4000,
}
BUILT_IN = {
    "2021-02": {
        "unit": "interval",
        "make_whole_mw": "actual",
        "make_whole_when_both_suspended": True,
        "tiers": [tier(6, "adjacent_intervals"), tier(None, "day_ahead", "zero")],
    },
    "2021-06": {"tiers": [tier(6, "day_ahead", "adjacent_hours"), tier(None, "zero")]},
    "2022": {"tiers": [tier(24, "day_ahead", "adjacent_hours"), tier(None, "day_ahead", "supply_curve")]},
    "three-tier": {
        "tiers": [tier(6, "adjacent_hours"), tier(24, "day_ahead", "adjacent_hours"), tier(None, "supply_curve")]
    },
}


def rulebook(name, settings=()):
    """A built-in name or a TOML file, with `--set` style changes such as `breaker.enabled=false`."""
    changes = {"extends": name} if name in BUILT_IN else tomllib.loads(name.read_text(), parse_float=Fraction)
    rules = {
        "suspension": SUSPENSION | BUILT_IN[changes["extends"]] | changes.get("suspension", {}),
        "breaker": BREAKER | changes.get("breaker", {}),
    }
    for setting in settings:
        path, text = setting.split("=", 1)
        section, key = path.split(".")
        try:
            rules[section][key] = tomllib.loads(f"value = {text}", parse_float=Fraction)["value"]
        except tomllib.TOMLDecodeError:
            rules[section][key] = text
    return rules
