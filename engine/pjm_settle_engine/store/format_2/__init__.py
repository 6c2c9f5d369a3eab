"""Format 2 keeps each price once, and no interval's amounts. `prices` and `settlement_intervals` are views.

positions.parquet, position_intervals.parquet    the staged tables of those names: who holds what MW
inputs/da_lmps.parquet, inputs/rt_lmps.parquet   `final_periods` says for how many periods a row is the final price
other_prices.parquet                             the final prices that no such row gives

The .sql files are dbt's models, as compiled by tools/freeze_format.py. A version must always give the values that it
gave when it was published, so once released they never change: models that give other values need a new format.
"""

VIEWS = ("prices", "settlement_intervals")
# Each stands on those before it.
MODELS = ("prices", "int_priced_intervals", "settlement_intervals")
STAGED = ("positions", "position_intervals")
OTHER_PRICES = "other_prices"
FINAL_PERIODS = "final_periods"
