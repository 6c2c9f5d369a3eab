"""Private. Everything that touches the disk, the network or dbt. Nothing here knows Dagster, and nothing prints.

Read it in this order. Each entry imports only from those above it.

    files        writes a file whole or not at all; the other loose modules are small helpers too
    store/       where versions are kept, and how one is published
    month_end/   the closes of months, and disputes
    querying/    SQL over a store's published tables
    catalog/     reads the inputs folder into a cache, and serves its rows
    dbt/         runs the dbt project on prepared days
    run/         settles days: plans, builds and publishes them. Start here to follow a run
    data_miner/  downloads PJM's feeds into the inputs folder
"""
