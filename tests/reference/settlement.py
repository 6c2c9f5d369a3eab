"""A slow, plain, exact reading of the settlement rules, which shares no code with the product."""

import math
from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tests.reference import clock, curve
from tests.reference.curve import rounded
from tests.reference.folder import Folder, mw, price, when
from tests.reference.prices import Prices, Refused

COMPONENTS = ("energy", "congestion", "loss")
WITHDRAWS = {"load": 1, "decrement": 1, "generator": -1, "increment": -1}
# These involve divisions other than by 12, and the product may be a cent from exact.
WITHIN_A_CENT = {"make_whole_credit", "bonus_performance", "make_whole_charge", "reserve_charge"}


def settle(folder, day, rules, whole_market=False):
    """The day's lines other than zero, by (account, position, line item). Raises `Refused`."""
    return Day(Prices(Folder(folder), rules, whole_market), day).settle()


def settle_days(folder, days, rules, whole_market=False):
    """Each day's lines, or its `Refused`, reading the folder once."""
    prices, results = Prices(Folder(folder), rules, whole_market), {}
    for day in days:
        try:
            results[day] = Day(prices, day).settle()
        except Refused as refusal:
            results[day] = refusal
    return results


def differences(expected, got):
    """The lines of one day that disagree, with both amounts."""
    pairs = {key: (expected.get(key, 0), got.get(key, 0)) for key in sorted({*expected, *got})}
    return {
        key: (a, b) for key, (a, b) in pairs.items() if abs(a - b) > (Decimal("0.01") if key[2] in WITHIN_A_CENT else 0)
    }


class Day:
    def __init__(self, prices, day):
        self.prices, self.folder, self.day = prices, prices.folder, day
        self.times = clock.intervals_of(day)
        self.amounts = defaultdict(Fraction)

    def settle(self):
        self.prices.check_day(self.day)
        for name in self.folder.resources:
            self.resource_energy(name)
        for name in self.of_kind("generator"):
            self.make_whole(name)
        self.reserves()
        self.capacity_performance()
        self.bilaterals()
        self.hedges()
        if self.prices.whole_market:
            self.charge_loads("make_whole_charge", {"make_whole_credit"})
            self.charge_loads("reserve_charge", {"da_reserve", "balancing_reserve"})
        cents = {key: int(100 * rounded(amount, 2)) for key, amount in self.amounts.items()}
        return {key: Decimal(amount).scaleb(-2) for key, amount in cents.items() if amount}

    def of_kind(self, kind):
        """The resources of a kind that have a day-ahead or meter row today."""
        return [name for name, row in self.folder.resources.items() if row["kind"] == kind and self.has_rows(name)]

    def has_rows(self, name):
        return any(t in self.folder.series[column][name] for column in ("da_mw", "meter_mw") for t in self.times)

    def needed(self, column, name, t):
        if t not in self.folder.series[column][name]:
            raise Refused(f"no {column} for {name} at {clock.local(t)}")
        return self.folder.series[column][name][t]

    def scheduled(self, column, key, t):
        return 0 if self.prices.da_suspended(t) else self.folder.series[column][key].get(t, 0)

    def add(self, name, item, amount):
        self.amounts[self.folder.resources[name]["account"], name, item] += amount

    def two_settlement(self, account, position, node, t, day_ahead, real_time):
        """One interval of a position, given its withdrawals. An hour's amount is twelve twelfths."""
        da_price = self.prices.day_ahead(node, t) if day_ahead else (0, 0, 0)
        for component, da, rt in zip(COMPONENTS, da_price, self.prices.real_time(node, t), strict=True):
            self.amounts[account, position, f"da_{component}"] += Fraction(day_ahead * da, 12)
            self.amounts[account, position, f"balancing_{component}"] += Fraction((real_time - day_ahead) * rt, 12)

    def resource_energy(self, name):
        resource = self.folder.resources[name]
        sign = WITHDRAWS[resource["kind"]]
        for t in self.times if self.has_rows(name) else ():
            actual = self.needed("meter_mw", name, t) if resource["kind"] in ("generator", "load") else 0
            scheduled = self.scheduled("da_mw", name, t)
            self.two_settlement(resource["account"], name, resource["pnode_id"], t, sign * scheduled, sign * actual)

    def is_covered(self, t):
        method = self.prices.method(t)
        both = self.prices.suspension["make_whole_when_both_suspended"] and self.prices.da_suspended(t)
        return method in ("zero", "supply_curve") or (method is not None and both)

    def make_whole(self, name):
        node, meter = self.folder.resources[name]["pnode_id"], self.folder.series["meter_mw"][name]
        cost = revenue = Fraction(0)
        for t in filter(self.is_covered, self.times):
            offers = [o for o in self.folder.offers[clock.hour_of(t)] if o.unit == name and o.use != "curve"]
            if not offers and meter[t] > 0:
                raise Refused(f"no cost-based offer for {name} at {clock.local(t)}")
            if not offers or offers[0].status != "economic":
                continue
            output = meter[t]
            if output > 0 and self.prices.suspension["make_whole_mw"] != "actual":
                output = min(output, self.needed("dispatch_mw", name, t))
            if output > 0:
                cost += (area_under(offers[0], output) + offers[0].no_load_cost) / 12
                if t - 1 in meter and meter[t - 1] <= 0:
                    cost += offers[0].start_cost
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
        charges = {name: self.penalties(name, row, so_far) for name, row in committed.items()}
        for t in today:
            ratio, bonus_rate = self.folder.assessments[t]
            excess = {}
            for name in self.of_kind("generator"):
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
        left = max(0, Fraction(3, 2) * net_cone * ucap * 365 - (price(commitment.get("prior_charges")) or 0))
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
        for row in self.folder.hedges:
            if not date.fromisoformat(row["first_day"]) <= self.day <= date.fromisoformat(row["last_day"]):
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
        energy = {name: sum(self.needed("meter_mw", name, t) for t in self.times) for name in self.of_kind("load")}
        if not sum(energy.values()):
            return
        exact = {name: abs(cents) * used / sum(energy.values()) for name, used in energy.items()}
        shares = {name: math.floor(share) for name, share in exact.items()}
        by_remainder = sorted(exact, key=lambda name: (shares[name] - exact[name], name))
        for name in by_remainder[: int(abs(cents)) - sum(shares.values())]:
            shares[name] += 1
        for name, share in shares.items():
            self.add(name, item, Fraction(share if cents > 0 else -share, 100))


def area_under(offer, output):
    pieces = curve.pieces(offer.points, offer.sloped, output)
    last_mw, last_price = offer.points[-1]
    return sum(piece.mw * (piece.first + piece.last) / 2 for piece in pieces) + max(0, output - last_mw) * last_price
