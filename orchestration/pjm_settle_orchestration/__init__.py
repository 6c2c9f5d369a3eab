"""Private. Everything that uses Dagster. Start with `definitions` for the UI, or `runner` for a command.

workspace, worker      what `dagster dev` and a cluster's workers load
definitions            the assets, jobs, schedules and sensors
runner                 runs the same steps in this process, for commands and the Python API
ui/                    starts and stops Dagster's web server for `pjm-settle ui`
automation/            the runs that start without a person
partitions             the calendar of operating days
instance               Dagster's record of a store's runs; `event_log` and `databases` keep that in SQLite
assets/                the steps of a run
deployment, resources  the settings that Dagster and its steps are given
run_tags               how a run names its days
"""
