"""The product's answer for a random market, in the form that the reference gives."""

from pathlib import Path
from tempfile import mkdtemp

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.dbt.batch import batches
from pjm_settle_engine.dbt.warehouse import Warehouse
from pjm_settle_transforms.prepare import Preparer, Refusal
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.rulebook import load_rulebook
from tests.reference.prices import Refused

LINES = "select operating_day, account, position_id, line_item, amount from settlement_lines where amount <> 0"


def run_pipeline(folder, days, market, scratch):
    """Each day's lines, or its `Refused`. Nothing is kept from one call to the next."""
    results, staged = {}, []
    catalog = Catalog(folder, Path(mkdtemp(dir=scratch)))
    catalog.require_sound()
    prepare = Preparer(History(catalog, load_rulebook(market.rules, whole_market=market.whole_market)))
    for day in days:
        prepared = prepare(day)
        if isinstance(prepared, Refusal):
            results[day] = Refused(*prepared.problems)
        else:
            results[day] = {}
            staged.append(prepared.staged)
    for batch in batches(staged, scratch):
        with Warehouse(batch) as built:
            built.build()
            for day, account, position, item, amount in built.db.execute(LINES).fetchall():
                results[day][account, position, item] = amount
    return results
