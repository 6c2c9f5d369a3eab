"""JSON records that hold a hash of themselves, so that any change to one shows. Imports nothing heavy."""

import hashlib
import json
from typing import Any


def sealed(content: dict[str, Any]) -> bytes:
    seal = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
    return (json.dumps(content | {"seal": seal}, indent=1, sort_keys=True) + "\n").encode()


def unsealed(stored: bytes) -> dict[str, Any] | None:
    """Gives the content that was sealed, or None if any byte of it has changed."""
    try:
        content = json.loads(stored)
        del content["seal"]
    except (ValueError, KeyError, TypeError):
        return None
    return content if sealed(content) == stored else None
