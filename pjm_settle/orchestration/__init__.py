"""Private. Dagster definitions, the store, the Data Miner client, the command line and reports."""
