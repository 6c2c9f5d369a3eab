"""One day's readings, written in random layouts, units, steps and time zones, give the same MW or a named cause."""

import random
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from pjm_settle_transforms.basics.calendar import EASTERN, day_bounds, moment_of
from pjm_settle_transforms.reading.files import read_files
from pjm_settle_transforms.reading.settings.entries import Settings
from pjm_settle_transforms.reading.settings.toml_file import file_entry
from pjm_settle_transforms.tables.declarations import Mark

DAYS = (date(2024, 7, 16), date(2024, 11, 3), date(2024, 3, 10))
ZONES = ("America/New_York", "America/Chicago", "UTC", "Europe/Berlin")
CAUSES = ("autumn repeats", "25 hours", "is not clear", "UTC or Eastern")


def mw_at(interval, span):
    return Decimal(interval // span * 7919 % 5000 * 12 + 12) / 1000


class Writer:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.day, self.minutes, self.unit = (
            rng.choice(DAYS),
            rng.choice((5, 15, 30, 60)),
            rng.choice(("MW", "kW", "MWh", "kWh")),
        )
        self.span, zone = self.minutes // 5, rng.choice(ZONES)
        self.zone, self.name = ZoneInfo(zone), "meter.csv"
        self.entry = {} if self.zone == EASTERN else {"time_zone": zone}
        # Whole days on the file's own clock, which cover the operating day.
        start, end = day_bounds(self.day)
        first, last = (moment_of(at).astimezone(self.zone).date() for at in (start, end - 1))
        start, end = (datetime.combine(day, time(), self.zone).timestamp() for day in (first, last + timedelta(1)))
        self.starts = range(int(start) // 300, int(end) // 300, self.span)

    def value(self, start):
        value = mw_at(start, self.span) * (1000 if self.unit[0] == "k" else 1)
        return f"{value * self.minutes / 60 if self.unit[-1] == 'h' else value:f}"

    def local(self, interval):
        return moment_of(interval).astimezone(self.zone)

    def time_columns(self):
        form = self.rng.choice(("%Y-%m-%d %H:%M", "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%dT%H:%M:%S%z"))
        span, local = self.span, self.local
        choices = [
            {"datetime_beginning_ept": lambda at: local(at).strftime(form)},
            {"datetime_ending_ept": lambda at: local(at + span).strftime(form)},
            {"datetime_ending_utc": lambda at: local(at + span).astimezone(UTC).strftime(form)},
            {
                "Interval Start": lambda at: local(at).strftime(form),
                "Interval End": lambda at: local(at + span).strftime(form),
            },
            {
                "datetime_beginning_ept": lambda at: local(at).strftime(form),
                "isDuplicateHour": lambda at: str(bool(local(at).fold)),
            },
            {
                "DATE": lambda at: str(local(at).date()),
                "START TIME": lambda at: f"{local(at):%H:%M}",
                "END TIME": lambda at: f"{local(at) + timedelta(minutes=self.minutes - 1):%H:%M}",
            },
            {
                "Date": lambda at: f"{local(at):%m/%d/%Y}",
                "End Time": lambda at: f"{local(at) + timedelta(minutes=self.minutes):%H:%M}",
            },
        ]
        if self.minutes == 60:
            choices.append(
                {"operating_day": lambda at: str(local(at).date()), "hour_ending": lambda at: str(local(at).hour + 1)}
            )
        return self.rng.choice(choices)

    def one_row_a_period(self):
        columns, how = self.time_columns(), self.rng.choice(("suffix", "usage", "column"))
        name = {"suffix": f"meter_{self.unit.lower()}", "usage": f"USAGE ({self.unit})", "column": "meter_mw"}[how]
        columns |= {name: self.value} | ({"UOM": lambda _: self.unit} if how == "column" else {})
        starts = self.starts if self.rng.random() < 0.7 else self.starts[::-1]
        return [list(columns), *([cell(start) for cell in columns.values()] for start in starts)]

    def one_row_a_day(self):
        by_date = {}
        for start in self.starts:
            by_date.setdefault(self.local(start).date(), []).append(start)
        filler, count = self.rng.choice(("", "0")), 1440 // self.minutes
        if self.rng.random() < 0.4:
            width = count + 60 // self.minutes
            headings = [f"{'HE' if self.minutes == 60 else 'Interval '}{n + 1}" for n in range(width)]
            rows = [[*map(self.value, starts), *[filler] * (width - len(starts))] for starts in by_date.values()]
        else:
            ends, repeats = self.rng.randrange(2), self.rng.random() < 0.7
            slots = sorted(
                [(m // 60, 0, m) for m in range(0, 1440, self.minutes)]
                + [(1, 1, m) for m in range(60, 120, self.minutes) if repeats]
            )
            headings = ["{}:{:02}".format(*divmod(m + ends * self.minutes, 60)) for _, _, m in slots]
            rows = []
            for starts in by_date.values():
                cells = {
                    (t.hour, t.fold, t.hour * 60 + t.minute): self.value(at) for at in starts for t in [self.local(at)]
                }
                rows.append([cells.get(slot, filler) for slot in slots])
        self.name = f"meter {self.unit}.csv"
        return [["Date", *headings], *([str(day), *row] for day, row in zip(by_date, rows, strict=True))]

    def text(self):
        rows = self.one_row_a_day() if self.rng.random() < 0.35 else self.one_row_a_period()
        if self.rng.random() < 0.5:
            self.entry["add"] = {"resource_id": "R1"}
        else:
            rows = [["R1" if n else "resource_id", *row] for n, row in enumerate(rows)]
        return "".join(",".join(row) + "\n" for row in rows)


def test_any_layout_gives_the_same_megawatts_or_names_the_cause(tmp_path):
    writers, files, entries = [Writer(seed) for seed in range(120)], [], []
    for seed, writer in enumerate(writers):
        (tmp_path / str(seed)).write_text(writer.text())
        files.append((tmp_path / str(seed), f"{seed}/{writer.name}"))
        entries.append(file_entry({"match": str(seed), **writer.entry}))
    outcomes = Counter()
    for writer, file in zip(writers, read_files(files, Settings(files=tuple(entries))), strict=True):
        intervals = range(*day_bounds(writer.day))
        rows = [row for part in file.parts for row in part.rows.to_pylist() if row["interval"] in intervals]
        causes = {*map(str, file.problems), *(row["problem"] for row in rows if row["problem"])}
        outcomes[bool(causes)] += 1
        if causes:
            assert all(any(known in cause for known in CAUSES) for cause in causes), (file.name, causes)
            continue
        found = sorted((row["interval"] + n, row["mw"]) for row in rows for n in range(row["minutes"] // 5))
        assert found == [(at, mw_at(at, writer.span) * 1000) for at in intervals], file.name
        assert not any(row["marks"] & ~Mark.LENGTH_GUESSED for row in rows), file.name
    assert outcomes[False] > 10 * outcomes[True] > 0
