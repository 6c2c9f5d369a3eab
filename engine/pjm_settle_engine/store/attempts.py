"""The days that a run tried and did not settle, so that the schedule and the sensor can come back to them."""

import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from pjm_settle_engine.files import replacing
from pjm_settle_engine.outcomes import Outcome
from pjm_settle_engine.store.layout import Store


def record_attempts(store: Store, outcomes: Iterable[Outcome]) -> None:
    folder = store.work / "unsettled"
    folder.mkdir(parents=True, exist_ok=True)
    for outcome in outcomes:
        path = folder / f"{outcome.day}.json"
        if outcome.manifest:
            path.unlink(missing_ok=True)
        else:
            with replacing(path) as draft:
                draft.write_text(json.dumps({"state": outcome.state, "problems": outcome.problems}))


def unsettled(store: Store) -> dict[date, Outcome]:
    found = {}
    for path in (store.work / "unsettled").glob("*.json"):
        # A run may settle the day, and remove its file, at any moment.
        with suppress(OSError, ValueError):
            day = date.fromisoformat(path.stem)
            found[day] = Outcome(day, **json.loads(path.read_bytes()))
    return found
