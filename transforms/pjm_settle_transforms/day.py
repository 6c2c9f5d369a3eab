"""One operating day as a family sees it: its rows, the user's portfolio and the state of the market."""

from datetime import date

import numpy as np

from pjm_settle_transforms.days.reader import DayReader
from pjm_settle_transforms.days.resources import Resources
from pjm_settle_transforms.portfolio.bilaterals import Bilaterals
from pjm_settle_transforms.portfolio.quantities import Quantities
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.pricing.market import Market
from pjm_settle_transforms.pricing.needs import PriceNeeds


class Day(DayReader):
    """Everything that a family's `read` and `stage` may use. A family keeps its own state in what its `read` returns.

    `rows`, `grid` and `depend_on` are inherited from days/reader.py, and `refuse`, `doubt` and `doubt_each` from
    days/findings.py.
    """

    def __init__(self, day: date, history: History, resources: Resources, needs_real_time: bool) -> None:
        super().__init__(day, history.inputs, history.rules, resources)
        self.history = history
        self.quantities, self.bilaterals = read_portfolio(self)
        self.market = Market(self, history, needs_real_time)
        self.price_needs = PriceNeeds(self.intervals)

    def generation(self) -> np.ndarray | None:
        """Gives the generators' total MW by interval, if the inputs are a whole market that has generators."""
        generators = self.quantities.active & self.resources.generating
        if not self.rules.whole_market or not generators.any():
            return None
        return np.asarray(self.quantities.rt_mw[generators].sum(axis=0))


def read_portfolio(day: DayReader) -> tuple[Quantities, Bilaterals]:
    day.refuse_bad_rows(*day.resources.conflicts)
    return Quantities(day), Bilaterals(day)
