"""Makes a Dagster step that has many assets, and reports each only for the days that it was made for.

Dagster's own `multi_asset` cannot. An output marks every day of the run, and a step is skipped unless every asset that
it depends on gave an output, so a day without FTRs would need an output of staged FTRs. Here each step gives just one
output, which says that it has dealt with the run's days, and the next step waits for that alone. The step reports its
other assets as events. The graph still shows every true edge, from the assets' specs.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import dagster as dg


def output_name(key: dg.AssetKey) -> str:
    return key.to_python_identifier()


def step(
    compute: Callable[..., Iterator[Any]],
    specs: Sequence[dg.AssetSpec],
    after: Sequence[dg.AssetKey],
    checks: Sequence[dg.AssetCheckSpec] = (),
    batch_days: int | None = None,
    resources: set[str] | None = None,
) -> dg.AssetsDefinition:
    """The step has the name of `compute`, and starts once the steps that make `after` have ended."""
    assets = {output_name(spec.key): spec.key for spec in specs}
    checks_by_output = {check.get_python_identifier(): check for check in checks}
    inputs = {output_name(key): key for key in after}
    op = dg.op(
        ins={name: dg.In(dg.Nothing) for name in inputs},
        out={name: dg.Out(dg.Nothing, is_required=False) for name in (*assets, *checks_by_output)},
        required_resource_keys=resources,
    )(compute)
    return dg.AssetsDefinition(
        node_def=op,
        specs=specs,
        keys_by_input_name=inputs,
        keys_by_output_name=assets,
        check_specs_by_output_name=checks_by_output,
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.multi_run(batch_days) if batch_days else None,
    )
