"""The what-if commands, `compare` and `study`. They read inputs, and publish nothing."""
