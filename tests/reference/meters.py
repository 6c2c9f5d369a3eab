"""Shaping an hourly meter, and load reconciliation."""

from fractions import Fraction

from tests.reference import clock
from tests.reference.curve import rounded

GENERATES = ("generator", "storage")
COMPONENTS = ("energy", "congestion", "loss")


def mean(values):
    return Fraction(sum(values), len(values))


def shaped(reading, *each_series):
    """An hour's twelve MW. Each series is the list of whatever values it has in the hour, and telemetry is first."""
    counting = [values for values in each_series if len(values) == 12]
    if not counting:
        return [reading] * 12
    values = min(counting, key=lambda values: abs(reading - mean(values)))
    gap = reading - mean(values)
    if not any(values) or (abs(gap) > 10 and abs(gap) > abs(reading) * Fraction(20, 100)):
        return [reading] * 12
    return [rounded(value + 12 * gap * abs(value) / sum(map(abs, values)), 3) for value in values]


def shape_meters(folder):
    """Puts the shaped MW in the place of each hourly reading of a generator, so that every rule uses them."""
    for name, is_hourly in folder.series["meter_is_hourly"].items():
        meter = folder.series["meter_mw"][name]
        for hour in {clock.hour_of(t) for t in is_hourly}:
            times, resource = clock.twelve(hour), folder.in_force(clock.day_of(hour)).get(name)
            if resource and resource["kind"] in GENERATES and all(is_hourly.get(t) for t in times):
                both = (folder.series[column][name] for column in ("telemetry_mw", "state_estimator_mw"))
                given = [[series[t] for t in times if t in series] for series in both]
                meter.update(zip(times, shaped(meter[hour], *given), strict=True))


def reconciled_mwh(bill, name):
    """A load's reconciled MWh, by the hours that have a row."""
    final = bill.folder.series["reconciled_mw"][name]
    return {
        hour: bill.less_losses(name, hour, final[hour]) - mean([bill.real_time_mw(name, t) for t in clock.twelve(hour)])
        for hour in bill.times[::12]
        if hour in final
    }


def reconcile_loads(bill):
    for name, resource in bill.resources.items():
        for hour, mwh in reconciled_mwh(bill, name).items():
            prices = [bill.prices.real_time(resource["pnode_id"], t) for t in clock.twelve(hour)]
            for component, twelve in zip(COMPONENTS, zip(*prices, strict=True), strict=True):
                bill.add(name, f"reconciliation_{component}", mwh * mean(twelve))
