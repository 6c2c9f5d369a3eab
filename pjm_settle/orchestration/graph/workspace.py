"""What `dagster dev` and `pjm-settle ui` load. Its settings are environment variables: see docs/operations.md."""

from pjm_settle.orchestration.graph.definitions import build_definitions
from pjm_settle.orchestration.graph.deployment import Deployment

defs = build_definitions(Deployment.from_environment())
