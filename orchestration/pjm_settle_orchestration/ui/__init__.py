"""Starts Dagster's web server and daemon for `pjm-settle ui`. `server` starts them, and `supervisor` ends them."""
