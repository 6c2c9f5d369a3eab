"""What `dagster dev` and `pjm-settle ui` load. docs/how-to/every-morning.md lists its settings."""

from pjm_settle_orchestration.definitions import build_definitions
from pjm_settle_orchestration.deployment import Deployment

defs = build_definitions(Deployment.from_environment())
