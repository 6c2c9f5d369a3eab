"""The five steps of a run, and the assets that each makes.

pulling     pull: downloads Data Miner's files
reading     read: the input tables, with pandera's checks
settling    price, dbt and publish, which hand their work over on disk
stages      the assets of the price step: the kernels' stages and each family's staged rows
models      the assets of the dbt step, and its tests as checks
checks      the checks that can run by themselves on settled days
events      turns what a step has done into Dagster's events
steps       makes a Dagster step whose assets are reported only for the days that they were made for
keys        the assets' names
"""
