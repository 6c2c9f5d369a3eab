"""The analyst's questions, answered from the store alone: `explain`, `diff` and `reconcile`."""
