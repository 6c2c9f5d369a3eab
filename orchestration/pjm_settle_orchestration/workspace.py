"""What `dagster dev` and `pjm-settle ui` load. Its settings are environment variables: see docs/operations.md."""

from pjm_settle_orchestration.definitions import build_definitions
from pjm_settle_orchestration.deployment import Deployment

defs = build_definitions(Deployment.from_environment())
