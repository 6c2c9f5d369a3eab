"""The step that downloads from Data Miner."""

import dagster as dg

from pjm_settle_engine.progress import Progress
from pjm_settle_orchestration.assets.keys import PULLED
from pjm_settle_orchestration.resources import DataMiner, Folders, as_failures
from pjm_settle_orchestration.run_tags import days_of_run


def data_miner_files(calendar: dg.PartitionsDefinition, batch_days: int) -> dg.AssetsDefinition:
    @dg.asset(
        key=PULLED,
        partitions_def=calendar,
        backfill_policy=dg.BackfillPolicy.multi_run(batch_days),
        group_name="files",
        kinds={"python"},
        description="PJM's prices, load and generation, pulled into the inputs folder when PJM_API_KEY is set.",
    )
    def pull_files(
        context: dg.AssetExecutionContext, folders: Folders, data_miner: DataMiner, progress: dg.ResourceParam[Progress]
    ) -> dg.MaterializeResult:
        with as_failures():
            facts = data_miner.pull(folders, days_of_run(context.run), progress, context.log.warning)
        return dg.MaterializeResult(metadata=facts)

    return pull_files
