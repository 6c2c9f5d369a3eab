"""Reads statements into billed rows of one shape, under the names of our accounts.

A statement comes in one of two layouts. *PJM's layout* is the bill as downloaded, with a heading that names the
customer and the period. *Our layout* is a plain table of times, days or months, accounts, line items and amounts. A
statement *in detail* is one with times, and its rows arrive here added up by day.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from pjm_settle.analysis.common.names import UnknownAccount, accounts_in, require_account
from pjm_settle_engine.month_end.mapping import is_a_reconciliation, number_in, plain_name
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.month_end.statements import Statement, counted_statements
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.calendar import ONE_DAY
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading.settings.entries import FileEntry, FileSettings, Settings
from pjm_settle_transforms.reading.settings.toml_file import load_settings_file

if TYPE_CHECKING:
    from pjm_settle_transforms.reading.statements.billed_rows import Detail, StatementRow
    from pjm_settle_transforms.reading.statements.pjm_layout import PjmStatement


@dataclass(frozen=True)
class BilledRow:
    """One amount on a statement."""

    source: str
    row: int
    account: str
    # The period of the statement that has the row. An adjustment also names the earlier period that it adjusts.
    billed_in: BillingPeriod
    adjusts: BillingPeriod | None
    position: str | None
    # `label` is PJM's number or our name for the line item. `name` is PJM's wording, if the statement has it.
    label: str
    name: str
    amount: Decimal
    # In PJM's layout, 1 under CHARGES and -1 under CREDITS. In our layout it is None, and the mapping gives the sign.
    sign: int | None
    # True for a row in our layout that gives an operating_day.
    is_daily: bool = False
    invoice: str = ""
    # The name that the statement gives for the account, and whether the store keeps the statement.
    customer: str = ""
    is_kept: bool = False
    # For a day's sum of timed rows, those rows. `row` is then the first of them.
    detail: "Detail | None" = None

    def as_kept(self) -> "BilledRow":
        return replace(self, is_kept=True)

    @property
    def period(self) -> BillingPeriod:
        """Gives the period that the amount is for, which for an adjustment is the period adjusted."""
        return self.adjusts or self.billed_in

    @property
    def in_pjm_layout(self) -> bool:
        return self.sign is not None

    @property
    def place(self) -> str:
        more = f" and {self.detail.row_count - 1:,} more" if self.detail and self.detail.row_count > 1 else ""
        return f"{self.source} row {self.row}{more}"

    @property
    def is_timed(self) -> bool:
        """Says whether the row stands for timed rows. An adjustment is for a whole month, whatever its time."""
        return self.detail is not None and not self.adjusts


@dataclass(frozen=True)
class Bill:
    """A statement in PJM's layout. It covers everything that its account owes for its period."""

    source: str
    account: str
    period: BillingPeriod
    customer: str
    invoice: str

    @property
    def name(self) -> str:
        return f"invoice {self.invoice}" if self.invoice else "statement"

    @property
    def whose(self) -> str:
        """Names our account, and also the customer if PJM calls the account something else."""
        ours = f"our account {self.account}"
        return ours if self.customer == self.account else f"{self.customer}, which is {ours}"


@dataclass
class Billed:
    """All that the counted statements hold. `bills` has only the statements in PJM's layout."""

    rows: list[BilledRow] = field(default_factory=list)
    bills: list[Bill] = field(default_factory=list)
    # The kept statements that are counted beside the given statements.
    kept: list[Statement] = field(default_factory=list)
    # The given monthly statements that the store does not keep, and the kept statements whose place they take.
    not_kept: list[Statement] = field(default_factory=list)
    displaced: list[Statement] = field(default_factory=list)
    # The month of the latest statement that the user gave, if any has rows.
    latest_month: BillingPeriod | None = None
    # Sentences that name the columns that were not read.
    notes: list[str] = field(default_factory=list)

    def months(self) -> list[BillingPeriod]:
        """Lists every month that is billed or adjusted."""
        periods = {row.period for row in self.rows} | {bill.period for bill in self.bills}
        return sorted({month_of(day) for period in periods for day in (period.first, period.last)})


class UnknownCustomer(UnknownAccount):
    """A statement names a customer that is none of our accounts, and that no kept statement names."""

    def __init__(self, source: str, customer: str, accounts: set[str]) -> None:
        self.source, self.customer = source, customer
        problem = f"The statement is for {customer!r} ({source})."
        super().__init__(f"{problem} If it is ours, say which of our accounts that is, with --account NAME.", accounts)


def read_statements(
    store: Store,
    paths: Sequence[Path],
    account: str | None,
    through: date | None,
    must_be_ours: bool = False,
    settings: Path | None = None,
) -> Billed:
    """Reads the files. `account` keeps one account's rows, and `through` ends a month-to-date statement's period.

    An unknown customer in PJM's layout is refused. With `must_be_ours`, so is an unknown account in our layout.
    `settings` is a TOML file whose `[[files]]` entries say how to read the files.
    """
    from pjm_settle_transforms.reading.statements.any_layout import read_any_statement

    ours: list[StatementRow] = []
    pjms: list[PjmStatement] = []
    notes: list[str] = []
    entries, own_items = load_settings_file(settings) if settings else Settings(), own_line_labels(store)
    distinct = list({path.resolve(): path for path in paths}.values())
    for path in distinct:
        if not path.is_file():
            raise SettleError(f"There is no file {path}. Give the statement, as CSV or xlsx.")
        shares_its_name = sum(other.name == path.name for other in distinct) > 1
        of_file = _entries_for(path, entries, settings.parent if settings else Path())
        found = read_any_statement(path, FileSettings(str(path) if shares_its_name else path.name, of_file), own_items)
        ours += found.rows
        pjms += found.pjms
        notes += found.notes
    if through and not any(row.month == through.replace(day=1) and not row.adjusts for row in ours):
        raise SettleError(f"--through ends a monthly amount early, but none is for {through:%Y-%m}.")

    billed = Billed([_from_our_layout(row, through) for row in ours])
    periods = [BillingPeriod(statement.first_day, statement.last_day) for statement in pjms]
    for statement, period in zip(pjms, periods, strict=True):
        billed.bills.append(Bill(statement.source, statement.account, period, statement.account, statement.invoice))
        billed.rows += _from_pjms_layout(statement, period, periods)
    codes = {statement.account: statement.customer_code for statement in pjms}
    billed = _under_our_names(store, billed, codes, account, must_be_ours)
    _refuse_repeats(billed)
    return replace(billed, notes=notes)


def own_line_labels(store: Store) -> list[str]:
    """Lists the names and PJM's numbers of the user's own line items, each of which may head a statement's column."""
    items = Views(store, [version for version in store.select() if version.readable_manifest()]).own_line_items()
    return sorted({str(label) for item in items for label in (item.name, *item.pjm_numbers)})


def _entries_for(path: Path, settings: Settings, folder: Path) -> tuple[FileEntry, ...]:
    """Finds the entries whose pattern fits the file's name, its path as given, or its path from the settings' folder.

    Each is given a pattern that fits whatever the file is called in messages, and keeps the sheet that it names.
    """
    names = [path.name, path.as_posix()]
    with suppress(ValueError):
        names.append(path.resolve().relative_to(folder.resolve()).as_posix())
    fitting = [entry for entry in settings.files if any(map(entry.fits_file, names))]
    sheets = ["" if any(map(entry.fits, names)) else f":{entry.match.partition(':')[2]}" for entry in fitting]
    return tuple(replace(entry, match=f"**{sheet}") for entry, sheet in zip(fitting, sheets, strict=True))


def _month_reconciled(label: str, billed_in: BillingPeriod) -> BillingPeriod | None:
    """Gives the month that a row of load reconciliation is for if it names none: the second before the statement's."""
    if not is_a_reconciliation(number_in(label)):
        return None
    return month_of(month_of(billed_in.first.replace(day=1) - ONE_DAY).first - ONE_DAY)


def _from_our_layout(row: "StatementRow", through: date | None) -> BilledRow:
    period = BillingPeriod(row.day, row.day) if row.day else month_of(row.month or date.min)
    adjusts = month_of(row.adjusts) if row.adjusts else None
    if through and through in period and not row.day:
        if adjusts == period:
            adjusts = BillingPeriod(period.first, through)
        period = BillingPeriod(period.first, through)
    if not adjusts and not row.day:
        adjusts = _month_reconciled(row.line_item, period)
    return BilledRow(
        source=row.source,
        row=row.row,
        account=row.account,
        billed_in=period,
        adjusts=adjusts,
        position=row.position_id or None,
        label=row.line_item,
        name="",
        amount=row.amount,
        sign=None,
        is_daily=bool(row.day),
        customer=row.account,
        detail=row.detail,
    )


def _from_pjms_layout(statement: "PjmStatement", period: BillingPeriod, given: list[BillingPeriod]) -> list[BilledRow]:
    def adjusted(start: date | None) -> BillingPeriod | None:
        """Finds the period that an adjustment is for. PJM gives only its first day.

        The period is that day's month, unless a weekly statement that was given starts on that day.
        """
        if start is None:
            return None
        weeks = [other for other in given if other.first == start and start.day != 1]
        return max(weeks, default=month_of(start))

    return [
        BilledRow(
            source=statement.source,
            row=row.row,
            account=statement.account,
            billed_in=period,
            adjusts=adjusted(row.adjusts) or _month_reconciled(row.number, period),
            position=None,
            label=row.number,
            name=row.name,
            amount=row.amount,
            sign=-1 if row.is_credit else 1,
            invoice=statement.invoice,
            customer=statement.account,
        )
        for row in statement.rows
    ]


def _letters(name: str) -> str:
    return "".join(character for character in name.casefold() if character.isalnum())


def _our_name(customer: str, code: str, accounts: set[str]) -> str | None:
    """Finds our account whose name matches PJM's customer name, or else its code, ignoring capitals and punctuation."""
    if customer in accounts:
        return customer
    for wanted in filter(None, (_letters(customer), _letters(code))):
        alike = [account for account in accounts if _letters(account) == wanted]
        if len(alike) == 1:
            return alike[0]
    return None


def _under_our_names(
    store: Store, billed: Billed, codes: dict[str, str], chosen: str | None, must_be_ours: bool
) -> Billed:
    """Renames the statements' accounts to ours. If the user has `chosen` an account, other accounts are dropped.

    `codes` has PJM's customer code for each customer that a statement in PJM's layout names. A kept statement says
    which account its customer is.
    """
    remembered = {statement.customer: statement.account for statement in counted_statements(store)}
    on_those_days = accounts_in(
        version for month in billed.months() for version in store.select(month.first, month.last)
    )
    manifests = [manifest for version in store.select() if (manifest := version.readable_manifest())]
    accounts = {name for manifest in manifests for name in manifest.totals} | set(remembered.values())

    sources = {row.account: row.source for row in billed.rows} | {bill.account: bill.source for bill in billed.bills}
    names = {name: name if name in accounts else remembered.get(name, name) for name in sources}
    for customer, code in codes.items():
        if customer not in remembered:
            match = _our_name(customer, code, on_those_days) or _our_name(customer, code, accounts)
            names[customer] = match or customer
    if chosen is not None:
        require_account(chosen, accounts if manifests else set())
        names = _chosen_only(names, accounts, chosen)
    for customer, name in names.items():
        is_unknown = name not in accounts and name != chosen
        if is_unknown and (must_be_ours or (customer in codes and on_those_days)):
            raise UnknownCustomer(sources[customer], customer, on_those_days or accounts)
    return Billed(
        [replace(row, account=names[row.account]) for row in billed.rows if row.account in names],
        [replace(bill, account=names[bill.account]) for bill in billed.bills if bill.account in names],
    )


def _chosen_only(names: dict[str, str], accounts: set[str], chosen: str) -> dict[str, str]:
    """Keeps the statements' names for the chosen account.

    If no name matches that account, but only one name is unknown to us, that name is taken for it.
    """
    if chosen not in names.values():
        # A table in our layout may spell an account with other capitals or punctuation.
        names = {theirs: _our_name(ours, "", accounts) or ours for theirs, ours in names.items()}
    if chosen in names.values():
        return {theirs: ours for theirs, ours in names.items() if ours == chosen}
    strangers = [theirs for theirs, ours in names.items() if ours not in accounts]
    if names and not strangers:
        whose = [repr(ours) if theirs == ours else f"{theirs!r} ({ours})" for theirs, ours in sorted(names.items())]
        raise SettleError(
            f"The statement is for {some(whose, 6)}, which we know as another of our accounts, so it cannot be "
            f"taken for {chosen!r}. Leave the account out, or give that account's own statement."
        )
    if len(strangers) > 1:
        raise SettleError(
            f"The statements are for {some(sorted(names), 6)}, so it is not clear which is {chosen!r}. "
            "Give only that account's."
        )
    return dict.fromkeys(strangers, chosen)


def _refuse_repeats(billed: Billed) -> None:
    """Refuses two files that bill the same amount. Rows for one amount are added, so the amount would double.

    Two statements in detail may share a day if their times do not overlap.
    """
    whole_period = range(1)
    places: list[tuple[tuple, str, range]] = [
        ((bill.account, bill.period), bill.source, whole_period) for bill in billed.bills
    ]
    for row in billed.rows:
        what = number_in(row.label) or plain_name(row.label)
        key = (row.account, row.billed_in, row.adjusts, row.position, what, row.is_timed)
        places.append((key, row.source, row.detail.intervals if row.detail and row.is_timed else whole_period))
    seen: dict[tuple, dict[str, range]] = defaultdict(dict)
    for key, source, times in places:
        for other, its_times in seen[key].items():
            if other != source and times.start < its_times.stop and its_times.start < times.stop:
                raise SettleError(
                    f"{other} and {source} both bill {key[0]} for {key[1]}, and would be added together. "
                    "Give only the statement that is current."
                )
        seen[key][source] = times
