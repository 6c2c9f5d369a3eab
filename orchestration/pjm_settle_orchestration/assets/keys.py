"""The names of the assets."""

from dagster import AssetKey

PULLED = AssetKey("data_miner_files")
FILES = AssetKey("input_files")
PRICED = AssetKey("priced_days")
LINES = AssetKey("settlement_lines")
BUILT = AssetKey("built_days")
PUBLISHED = AssetKey("published_days")


def input_key(table: str) -> AssetKey:
    return AssetKey(["inputs", table])
