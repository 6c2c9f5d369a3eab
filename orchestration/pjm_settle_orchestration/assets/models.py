"""dbt's models as assets, a group for each folder. Only the UI needs them, so a command never imports this."""

from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg
from dagster_dbt import DagsterDbtTranslator, DagsterDbtTranslatorSettings, build_dbt_asset_specs

from pjm_settle_engine.dbt import project
from pjm_settle_orchestration.assets.keys import LINES, PRICED
from pjm_settle_orchestration.assets.stages import STAGES

_STAGE_OF_SOURCE = {table: stage.key for stage in STAGES for table in stage.staged}


class _Translator(DagsterDbtTranslator):
    def get_asset_key(self, node: Mapping[str, Any]) -> dg.AssetKey:
        if node["resource_type"] == "source":
            return _STAGE_OF_SOURCE.get(node["name"], PRICED)
        return dg.AssetKey(node["name"])

    def get_group_name(self, node: Mapping[str, Any]) -> str:
        return f"dbt_{node['fqn'][1]}"


def model_specs(calendar: dg.PartitionsDefinition) -> Sequence[dg.AssetSpec]:
    """dbt builds a model once for a batch of days. Recording it for each day would cost more than building it."""
    translator = _Translator(DagsterDbtTranslatorSettings(enable_duplicate_source_asset_keys=True))
    specs = build_dbt_asset_specs(manifest=project.manifest_json(), dagster_dbt_translator=translator)
    return [spec.replace_attributes(partitions_def=calendar) if spec.key == LINES else spec for spec in specs]
