"""The components of an LMP, in the order of every array and table. The quick commands import this too."""

COMPONENTS = ("energy", "congestion", "loss")
