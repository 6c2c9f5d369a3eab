"""The Dagster side: assets, jobs, the schedule and sensors, and the instance that records their runs."""
