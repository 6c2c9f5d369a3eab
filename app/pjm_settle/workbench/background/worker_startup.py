"""Warms up each worker as it starts, so that the user's first click is as quick as the later ones."""

import gc
import tempfile
from datetime import date
from pathlib import Path

from pjm_settle.basics.process import tune_process
from pjm_settle.workbench.background.worker import Progress
from pjm_settle_engine.store.layout import Store

_DAY = date(2024, 7, 16)
# A made-up day of one load, to rehearse on: each file's columns after the time, and their values in every hour.
_HOURLY_FILES = {
    "da_hrl_lmps.csv": ("pnode_id,total_lmp_da,congestion_price_da,marginal_loss_price_da", "1,20,0,0"),
    "rt_hrl_lmps.csv": ("pnode_id,total_lmp_rt,congestion_price_rt,marginal_loss_price_rt", "1,30,0,0"),
    "quantities.csv": ("resource_id,da_mw,meter_mw", "L,10,12"),
}


def warm_up_for_reading(_: Progress) -> None:
    tune_process()
    import pjm_settle_transforms.reading.files  # noqa: F401


def warm_up_for_settling(store: Store, progress: Progress) -> None:
    warm_up_for_reading(progress)
    import pjm_settle_orchestration.runner  # noqa: F401
    from pjm_settle_orchestration.instance import open_instance

    open_instance(store).dispose()
    _rehearse(progress)
    # The imported modules last as long as the process, so the garbage collector need not scan them again.
    gc.freeze()


def _rehearse(progress: Progress) -> None:
    """Settles a made-up day and publishes nothing, because dbt and numba load most of their code
    only when first run.
    """
    from pjm_settle.analysis.compare.settling import compare_rulebooks
    from pjm_settle_engine.catalog.catalog import passing_catalog
    from pjm_settle_transforms.rulebook import load_rulebook

    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
        inputs = Path(scratch)
        (inputs / "resources.csv").write_text("resource_id,account,kind,pnode_id\nL,Retail,load,1\n")
        for name, (columns, values) in _HOURLY_FILES.items():
            rows = [f"{_DAY} {hour:02}:00,{values}\n" for hour in range(24)]
            (inputs / name).write_text("".join([f"datetime_beginning_ept,{columns}\n", *rows]))
        with passing_catalog(inputs, None) as catalog:
            compare_rulebooks(catalog, [_DAY], {"rehearsal": load_rulebook()}, progress)
