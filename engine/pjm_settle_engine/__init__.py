"""Private. Whatever touches the disk, the network or dbt: the catalog, the store, Data Miner and settling.

Nothing here knows Dagster, and nothing prints.
"""
