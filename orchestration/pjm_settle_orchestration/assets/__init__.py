"""The asset graph: Data Miner → the input tables → the kernels' stages → dbt's models → published days.

Three steps make it: `pulling`, `reading` and `publishing`. The stages and the models exist only inside the last,
in a DuckDB that is then thrown away, so they are declared without a step of their own, and Dagster offers no way to
make one alone. `publishing` reports them.
"""
