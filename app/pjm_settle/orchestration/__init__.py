"""Private. Module names that users have copied into workspace.yaml, deploy/ and stores. They only forward."""
