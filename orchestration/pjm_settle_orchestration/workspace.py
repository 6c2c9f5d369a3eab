"""What `dagster dev` and `pjm-settle ui` load. docs/reference/dagster.md lists its environment variables."""

from pjm_settle_orchestration.definitions import build_definitions
from pjm_settle_orchestration.deployment import Deployment

defs = build_definitions(Deployment.from_environment())
