"""A small market for tests to change: node 1, $20 day-ahead and $30 real-time unless a test says otherwise."""

import csv
from datetime import date, datetime
from decimal import Decimal

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_transforms.basics.calendar import EASTERN, day_bounds, interval_at, moment_of
from pjm_settle_transforms.prepare import PreparedDay, Preparer, Refusal
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.rulebook import load_rulebook
from tests.support import export, lines, pjm_settle

DAY = "2024-07-16"
TIME = "datetime_beginning_utc"


def at(clock, day=DAY):
    """The interval that starts at an Eastern time."""
    return interval_at(datetime.fromisoformat(f"{day} {clock}").replace(tzinfo=EASTERN))


def utc(interval):
    return f"{moment_of(interval):%Y-%m-%dT%H:%M:%SZ}"


class Market:
    def __init__(self, folder, first=DAY, last=None):
        self.inputs, self.store = folder / "inputs", folder / "store"
        self.inputs.mkdir()
        self.first, self.last = first, last or first
        start, end = day_bounds(date.fromisoformat(first))[0], day_bounds(date.fromisoformat(self.last))[1]
        self.intervals, self.hours = range(start, end), range(start, end, 12)
        self.lmps("da", dict.fromkeys(self.hours, 20))
        self.real_time()
        self.resources(("L", "Retail", "load", 1))
        self.quantities("L", da_mw=10, meter_mw=12)

    def write(self, name, header, rows):
        with (self.inputs / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header.split(","), *rows])

    def timed(self, name, header, rows):
        self.write(name, f"{TIME},{header}", [(utc(interval), *rest) for interval, *rest in rows])

    def lmps(self, market, prices, node=1, name=None, congestion=0):
        header = f"pnode_id,system_energy_price_{market},total_lmp_{market},congestion_price_{market}"
        header += f",marginal_loss_price_{market},version_nbr"
        rows = [(t, node, "", price, congestion, 0, 1) for t, price in prices.items() if price is not None]
        self.timed(name or f"{market}_{node}", header, rows)

    def real_time(self, changes=(), missing=(), node=1):
        self.lmps("rt", dict.fromkeys(self.intervals, 30) | dict(changes) | dict.fromkeys(missing), node)

    def resources(self, *rows):
        self.write("resources", "resource_id,account,kind,pnode_id", rows)

    def quantities(self, resource, periods=None, **columns):
        """Each column is one value, or a function of the interval."""
        values = [value if callable(value) else lambda _, value=value: value for value in columns.values()]
        rows = [(t, resource, *(value(t) for value in values)) for t in periods or self.hours]
        self.timed(f"quantities_{len(resource)}_{resource[0]}", f"resource_id,{','.join(columns)}", rows)

    def reserve_prices(self, rows):
        self.timed("reserve_market_results", "locale,service,mcp,mcp_capped,reg_ccp", [(*row, "") for row in rows])

    def declare(self, *rows):
        self.write("suspensions", "market,start_utc,end_utc", [(m, utc(start), utc(end)) for m, start, end in rows])

    def run(self, *arguments, status=0, days=None):
        first, last = days or (self.first, self.last)
        return pjm_settle(
            "run", self.inputs, "--from", first, "--to", last, "--store", self.store, *arguments, status=status
        )

    def settle(self, *arguments, day=DAY):
        """The day's lines, by position and line item."""
        self.run(*arguments, days=(day, day))
        return {line[2:]: amount for line, amount in lines(self.store, "--from", day).items()}

    def export(self, table):
        return export(self.store, table)

    def verify(self):
        pjm_settle("verify", "--store", self.store)

    def _prepare(self, rules, changes, day):
        catalog = Catalog(self.inputs, self.store.with_name("cache"))
        catalog.require_sound()
        return Preparer(History(catalog, load_rulebook(rules, changes)))(date.fromisoformat(day))

    def prepared(self, rules="2022", *changes, day=DAY):
        prepared = self._prepare(rules, changes, day)
        assert isinstance(prepared, PreparedDay), prepared
        return prepared

    def refused(self, rules="2022", *changes, day=DAY):
        refusal = self._prepare(rules, changes, day)
        assert isinstance(refusal, Refusal)
        return refusal

    def refusal(self, *arguments, day=DAY):
        return "\n".join(self.refused(*arguments, day=day).problems)


def price(prepared, interval, market="rt", node=1):
    """A final LMP and its reason."""
    (row,) = (
        row
        for table in prepared.staged["node_prices"]
        for row in table.to_pylist()
        if (row["market"], row["pnode_id"], row["interval_start_utc"]) == (market, node, moment_of(interval))
    )
    return row["energy"] + row["congestion"] + row["loss"], row["reason"]


def dollars(**amounts):
    return {name: Decimal(amount) for name, amount in amounts.items()}
