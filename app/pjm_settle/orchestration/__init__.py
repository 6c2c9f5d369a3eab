"""Keeps the import paths that users have copied into workspace.yaml, deploy/ and stores. Each module only forwards."""
