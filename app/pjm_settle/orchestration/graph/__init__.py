"""The names under which copied settings load the Dagster side."""
