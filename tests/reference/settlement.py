"""A slow, plain, exact reading of the settlement rules, which shares no code with the product.

This module has a day's quantities, energy and the lines around a suspension. The others have the rest.
"""

import math
from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tests.reference import clock, credits, meters, rates
from tests.reference.curve import area_under, rounded
from tests.reference.folder import AWARDS, QUANTITIES, Folder, covers, is_true, mw, price, rows_in_force, version, when
from tests.reference.prices import FinalPrices, Refused

COMPONENTS = ("energy", "congestion", "loss")
WITHDRAWS = {"load": 1, "decrement": 1, "generator": -1, "storage": -1, "increment": -1, "export": 1, "import": -1}
FROM_NODE_TO_NODE = ("wheel", "up_to_congestion")
# These involve divisions other than by 12, and the product may be a cent from exact.
WITHIN_A_CENT = {"make_whole_credit", "bonus_performance", "make_whole_charge", "reserve_charge"}
WITHIN_A_CENT |= {"regulation_capability", "regulation_performance", "da_uplift_credit"}


def settle(folder, day, rules, whole_market=False):
    """The day's lines other than zero, by (account, position, line item). Raises `Refused`."""
    return DayBill(FinalPrices(Folder(folder), rules, whole_market), day).settle()


def settle_days(folder, days, rules, whole_market=False):
    """Each day's lines, or its `Refused`, reading the folder once."""
    prices, results = FinalPrices(Folder(folder), rules, whole_market), {}
    for day in days:
        try:
            results[day] = DayBill(prices, day).settle()
        except Refused as refusal:
            results[day] = refusal
    return results


def differences(expected, got):
    """The lines of one day that disagree, with both amounts."""
    pairs = {key: (expected.get(key, 0), got.get(key, 0)) for key in sorted({*expected, *got})}
    return {
        key: (a, b) for key, (a, b) in pairs.items() if abs(a - b) > (Decimal("0.01") if key[2] in WITHIN_A_CENT else 0)
    }


class DayBill:
    def __init__(self, prices, day):
        self.prices, self.folder, self.day = prices, prices.folder, day
        self.times = clock.intervals_of(day)
        self.resources, self.ftrs = self.folder.in_force(day), rows_in_force(self.folder.ftrs, day)
        self.amounts = defaultdict(Fraction)

    def settle(self):
        if self.needs_real_time():
            self.prices.check_day(self.day)
        self.check_dates()
        for name in self.resources:
            self.resource_energy(name)
        for name in self.of_kind(*meters.GENERATES):
            self.make_whole(name)
        self.reserves()
        self.capacity_performance()
        self.bilaterals()
        self.hedges()
        credits.ftrs(self)
        credits.regulation(self)
        credits.day_ahead_uplift(self)
        credits.capacity(self)
        meters.reconcile_loads(self)
        rates.charge(self)
        if self.prices.whole_market:
            self.charge_loads("make_whole_charge", {"make_whole_credit"})
            self.charge_loads("reserve_charge", {"da_reserve", "balancing_reserve"})
        cents = {key: int(100 * rounded(amount, 2)) for key, amount in self.amounts.items()}
        return {key: Decimal(amount).scaleb(-2) for key, amount in cents.items() if amount}

    def needs_real_time(self):
        folder = self.folder
        others = folder.resources or folder.bilaterals or any(row["index"] == "rt" for row in folder.hedges)
        return others or not folder.ftrs or self.prices.da_suspended(self.times[0])

    def check_dates(self):
        with_mw = {row["resource_id"] for row in self.folder.daily_mw if covers(row, self.day)}
        for table in (*QUANTITIES, *AWARDS, "regulation"):
            for key, series in self.folder.series[table].items():
                if any(t in series for t in self.times):
                    with_mw.add(key[0] if table in AWARDS else key)
        if unheld := with_mw - self.resources.keys():
            raise Refused(f"no row in force for {sorted(unheld)}")

    def of_kind(self, *kinds):
        """The resources of those kinds that have a day-ahead or meter row today."""
        return [name for name, row in self.resources.items() if row["kind"] in kinds and self.has_rows(name)]

    def has_rows(self, name):
        return any(t in self.folder.series[column][name] for column in ("da_mw", "meter_mw") for t in self.times)

    def needed(self, column, name, t):
        if t not in self.folder.series[column][name]:
            raise Refused(f"no {column} for {name} at {clock.local(t)}")
        return self.folder.series[column][name][t]

    def scheduled(self, column, key, t):
        return 0 if self.prices.da_suspended(t) else self.folder.series[column][key].get(t, 0)

    def real_time_mw(self, name, t):
        resource = self.resources[name]
        if resource["kind"] in ("increment", "decrement", "up_to_congestion"):
            return 0
        if resource["kind"] in ("import", "export", "wheel") and not self.scheduled("da_mw", name, t):
            return self.folder.series["meter_mw"][name].get(t, 0)
        return self.less_losses(name, t, self.needed("meter_mw", name, t))

    def less_losses(self, name, t, meter):
        resource = self.resources[name]
        if resource["kind"] == "load" and is_true(resource.get("includes_losses")):
            return rounded(meter * (1 - self.needed("loss_factor", resource.get("zone", "").upper(), t)), 3)
        return meter

    def cost_offer(self, name, t):
        offers = self.folder.offers[clock.hour_of(t)]
        return next((offer for offer in offers if offer.unit == name and offer.use != "curve"), None)

    def add(self, name, item, amount):
        self.amounts[self.resources[name]["account"], name, item] += amount

    def two_settlement(self, account, position, node, t, day_ahead, real_time, has_energy=True):
        """One interval of a position, given its withdrawals. An hour's amount is twelve twelfths."""
        da_price = self.prices.day_ahead(node, t) if day_ahead else (0, 0, 0)
        scheduled_mwh, deviation_mwh = Fraction(day_ahead, 12), Fraction(real_time - day_ahead, 12)
        for component, da, rt in zip(COMPONENTS, da_price, self.prices.real_time(node, t), strict=True):
            if component == "energy" and not has_energy:
                continue
            if day_ahead:
                self.amounts[account, position, f"da_{component}"] += scheduled_mwh * da
            if deviation_mwh:
                self.amounts[account, position, f"balancing_{component}"] += deviation_mwh * rt

    def resource_energy(self, name):
        resource = self.resources[name]
        account, has_energy = resource["account"], resource["kind"] not in FROM_NODE_TO_NODE
        if has_energy:
            ends = [(resource["pnode_id"], WITHDRAWS[resource["kind"]])]
        else:
            ends = [(resource["pnode_id"], -1), (resource["sink_pnode_id"], 1)]
        for t in self.times if self.has_rows(name) else ():
            scheduled, actual = self.scheduled("da_mw", name, t), self.real_time_mw(name, t)
            for node, sign in ends:
                self.two_settlement(account, name, node, t, sign * scheduled, sign * actual, has_energy)

    def is_covered(self, t):
        method = self.prices.method(t)
        both = self.prices.suspension["make_whole_when_both_suspended"] and self.prices.da_suspended(t)
        return method in ("zero", "supply_curve") or (method is not None and both)

    def make_whole(self, name):
        node, meter = self.resources[name]["pnode_id"], self.folder.series["meter_mw"][name]
        cost = revenue = Fraction(0)
        for t in filter(self.is_covered, self.times):
            offer = self.cost_offer(name, t)
            if not offer and meter[t] > 0:
                raise Refused(f"no cost-based offer for {name} at {clock.local(t)}")
            if not offer or offer.status != "economic":
                continue
            output = meter[t]
            if output > 0 and self.prices.suspension["make_whole_mw"] != "actual":
                output = min(output, self.needed("dispatch_mw", name, t))
            if output > 0:
                cost += (area_under(offer, output) + offer.no_load_cost) / 12
                if t - 1 in meter and meter[t - 1] <= 0:
                    cost += offer.start_cost
            scheduled = self.scheduled("da_mw", name, t)
            if scheduled:
                revenue += scheduled * sum(self.prices.day_ahead(node, t)) / 12
            revenue += (meter[t] - scheduled) * sum(self.prices.real_time(node, t)) / 12
        allowed = min(cost, self.folder.verified_costs.get((self.day, name), cost))
        self.add(name, "make_whole_credit", -max(0, allowed - revenue))

    def reserves(self):
        for key in {*self.folder.series["da_reserve_mw"], *self.folder.series["rt_reserve_mw"]}:
            name, product = key[0], key[1:]
            for t in self.times:
                scheduled = self.scheduled("da_reserve_mw", key, t)
                deviation = self.folder.series["rt_reserve_mw"][key].get(t, 0) - scheduled
                if scheduled:
                    self.add(name, "da_reserve", -scheduled * self.prices.day_ahead(product, t)[0] / 12)
                if deviation:
                    self.add(name, "balancing_reserve", -deviation * self.prices.real_time(product, t)[0] / 12)

    def capacity_performance(self):
        year = clock.delivery_year(self.day)
        so_far = [t for t in sorted(self.folder.assessments) if t < self.times.stop]
        so_far = [t for t in so_far if clock.delivery_year(clock.day_of(t)) == year]
        today = [t for t in so_far if t in self.times]
        if not today:
            return
        committed = {name: row for (name, its_year), row in self.folder.commitments.items() if its_year == year}
        committed = {name: row for name, row in committed.items() if name in self.resources}
        charges = {name: self.penalties(name, row, so_far) for name, row in committed.items()}
        for t in today:
            ratio, bonus_rate = self.folder.assessments[t]
            excess = {}
            for name in self.of_kind(*meters.GENERATES):
                expected = ratio * mw(committed[name]["ucap_mw"]) if name in committed else 0
                excess[name] = max(0, max(0, self.needed("meter_mw", name, t)) - expected)
            if bonus_rate is None and self.prices.whole_market and any(excess.values()):
                bonus_rate = sum(charged[t] for charged in charges.values()) / sum(excess.values())
            for name, charged in charges.items():
                self.add(name, "non_performance", charged[t])
            for name, over in excess.items():
                self.add(name, "bonus_performance", -over * (bonus_rate or 0))

    def penalties(self, name, commitment, assessed):
        """A committed generator's charge in each assessment interval, after the stop-loss."""
        ucap, net_cone = mw(commitment["ucap_mw"]), price(commitment["net_cone_per_mw_day"])
        rate = price(commitment.get("charge_rate"))
        rate = rounded(net_cone * 365 / 360, 2) if rate is None else rate
        year, auction_price = int(commitment["delivery_year"][:4]), price(commitment.get("base_auction_price"))
        stop_loss = Fraction(3, 2) * net_cone * ucap * 365
        if year >= 2025 and auction_price is not None:
            stop_loss = (
                Fraction(3, 2) * auction_price * ucap * len(clock.days_from(date(year, 6, 1), date(year + 1, 5, 31)))
            )
        left = max(0, stop_loss - (price(commitment.get("prior_charges")) or 0))
        charges = {}
        for t in assessed:
            expected, actual = self.folder.assessments[t][0] * ucap, max(0, self.needed("meter_mw", name, t))
            excused = self.folder.series["excused_mw"][name].get(t, 0)
            charges[t] = Fraction(min(left, max(0, expected - actual - excused) * rate))
            left -= charges[t]
        return charges

    def need_all_day(self, node):
        for t in self.times:
            self.prices.real_time(node, t)

    def bilaterals(self):
        rows = [row for row in self.folder.bilaterals if when(row) in self.times]
        for node in {row["pnode_id"] for row in rows}:
            self.need_all_day(node)
        for row in rows:
            contract, hour = row["contract_id"], when(row)
            in_day_ahead = row["market"] == "da" and not self.prices.da_suspended(hour)
            for account, withdrawal in ((row["seller"], mw(row["mw"])), (row["buyer"], -mw(row["mw"]))):
                for t in clock.twelve(hour):
                    self.two_settlement(account, contract, row["pnode_id"], t, withdrawal * in_day_ahead, withdrawal)
                payment = -withdrawal * (price(row.get("contract_price")) or 0)
                self.amounts[account, contract, "contract_payment"] += payment

    def hedges(self):
        today = [row for row in self.folder.hedges if covers(row, self.day)]
        for row in today:
            same_hedge = [one for one in today if all(one[key] == row[key] for key in ("contract_id", "account"))]
            if version(row) < max(map(version, same_hedge)):
                continue
            if row["index"] == "rt":
                self.need_all_day(row["pnode_id"])
            index = self.prices.day_ahead if row["index"] == "da" else self.prices.real_time
            bought, strike = mw(row["mw"]) * (1 if row["side"] == "buy" else -1), price(row["strike_price"])
            hours = row.get("hours") or "all"
            for t in self.times:
                if bought and hours in ("all", "on_peak" if clock.is_on_peak(t) else "off_peak"):
                    amount = (strike - sum(index(row["pnode_id"], t))) * bought / 12
                    self.amounts[row["account"], row["contract_id"], "hedge"] += amount

    def charge_loads(self, item, funded_items):
        cents = -100 * sum(rounded(amount, 2) for key, amount in self.amounts.items() if key[2] in funded_items)
        energy = {name: sum(self.real_time_mw(name, t) for t in self.times) for name in self.of_kind("load")}
        if not sum(energy.values()):
            return
        exact = {name: abs(cents) * used / sum(energy.values()) for name, used in energy.items()}
        shares = {name: math.floor(share) for name, share in exact.items()}
        by_remainder = sorted(exact, key=lambda name: (shares[name] - exact[name], name))
        for name in by_remainder[: int(abs(cents)) - sum(shares.values())]:
            shares[name] += 1
        for name, share in shares.items():
            self.add(name, item, Fraction(share if cents > 0 else -share, 100))
