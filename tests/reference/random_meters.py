"""A random market's telemetry, meters with two channels, and final load. Each is drawn from the meters so far."""

from decimal import Decimal

from tests.reference import clock
from tests.reference.folder import CHANNELS
from tests.reference.random_bill import add_quantity

WHEN_AND_WHOSE = ("datetime_beginning_utc", "resource_id", "version", "minutes")


def readings(d, file, name):
    rows = [row for row in d.files[file] if row["resource_id"] == name and row["meter_mw"] != ""]
    return {clock.parse(row["datetime_beginning_utc"]): row["meter_mw"] for row in rows}


def draw_series(d, reading):
    """An hour's twelve values, whose gap is often on a limit of the rule, or a thousandth past it."""
    limit = max(10, (abs(Decimal(reading)) / 5).quantize(Decimal("0.001")))
    gap = d.pick(1, -1) * d.pick(0, d.number(0, 9, 3), d.number(0, 40, 3), limit, limit + Decimal("0.001"))
    swings = [d.number(0, d.pick(1, 60), d.pick(0, 3)) for _ in range(6)]
    values = [reading - gap + sign * swing for swing in swings for sign in (1, -1)]
    d.random.shuffle(values)
    return d.pick(values, values, values, values, [0] * 12, [d.number(-3, 3, 3) for _ in range(12)])


def add_telemetry(d, name):
    """A resource whose meter is five-minute gets some too, which must change nothing."""
    for hour, reading in readings(d, "generators", name).items():
        if hour % 12 or d.chance(0.1):
            continue
        telemetry = draw_series(d, reading)
        # The same values in another order tie with telemetry, and so do those as far on the reading's other side.
        tying = d.pick(telemetry[::-1], [2 * reading - value for value in telemetry])
        series = {"telemetry_mw": telemetry, "state_estimator_mw": d.pick(tying, draw_series(d, reading), [])}
        for column, values in series.items():
            absent = d.pick(*clock.twelve(hour)) if d.chance(0.15) else None
            for t, value in zip(clock.twelve(hour), values, strict=False):
                if t != absent:
                    add_quantity(d, column, t, name, **{column: value})
                if d.chance(0.01):
                    add_quantity(d, column, t, name, **{column: d.number(0, 90, 3)}, version=2)


def split_into_channels(d, file, name, is_load):
    """Moves a resource's readings to a file of two channels, in which power may flow both ways in one period."""
    injection, withdrawal = d.pick(*(CHANNELS if is_load else CHANNELS[:2]))
    signs = {injection: d.pick(1, 1, -1), withdrawal: d.pick(1, -1)}
    for row in d.files[file]:
        if row["resource_id"] == name and row["meter_mw"] != "":
            injected, both = row["meter_mw"] * (-1 if is_load else 1), d.pick(0, 0, d.number(0, 5, 3))
            flows = {injection: max(injected, 0) + both, withdrawal: max(-injected, 0) + both}
            cells = {channel: signs[channel] * flow for channel, flow in flows.items()}
            if d.chance(0.5) and not all(flows.values()):
                cells[min(flows, key=flows.get)] = ""
            d.add(f"{file}_{name}_channels", **{key: row[key] for key in WHEN_AND_WHOSE if key in row}, **cells)
            row["meter_mw"] = ""


def add_final_load(d, file, name):
    metered_days = {clock.day_of(t) for t in readings(d, file, name)}
    days = [day for day in d.days if d.chance(0.7) and (day in metered_days or d.flawed)]
    for hour in (hour for hour in d.hours if clock.day_of(hour) in days and d.chance(0.95)):
        add_quantity(d, "final_load", hour, name, reconciled_mw=d.pick(0, d.number(-5, 90, 3), d.number(0, 200, 4)))
        if d.chance(0.05):
            add_quantity(d, "final_load", hour, name, reconciled_mw=d.number(0, 90, 1), version=2)


def add_meters(d, generators):
    for name in generators:
        if d.chance(0.8):
            add_telemetry(d, name)
        for file in ("generators", "corrections"):
            if d.chance(0.4):
                split_into_channels(d, file, name, is_load=False)
    for file, name in (("loads", "L2"), ("loads", "L3"), ("shop", "SHOP")):
        if d.chance(0.6):
            add_final_load(d, file, name)
    if d.chance(0.6):
        split_into_channels(d, "shop", "SHOP", is_load=True)
