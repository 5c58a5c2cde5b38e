"""A digest of each part of a controller that its verdict speaks of. It shows slips and edits, and is no signature."""

import hashlib
import json
from typing import Any

import numpy as np

from separatrix.controllers.file.document import to_document
from separatrix.controllers.state_feedback import StateFeedback

_NOT_JUDGED = ("kind", "format", "name", "settings", "evidence")
_HEX_DIGITS = 16


def digests_of(controller: StateFeedback) -> dict[str, str]:
    """By the file's keys. They are of the values, so the layout and the spelling of a number do not count."""
    report = {key: value for key, value in controller.report.items() if key != "digest"}
    parts = {key: part for key, part in to_document(controller).items() if key not in _NOT_JUDGED} | {"report": report}
    texts = {key: json.dumps(part, sort_keys=True) for key, part in _plain(parts).items()}
    return {key: hashlib.sha256(text.encode()).hexdigest()[:_HEX_DIGITS] for key, text in texts.items()}


def _plain(value: Any) -> Any:
    """Keys without a value are left out, so that a later release may add some without disowning today's files."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return (np.asarray(value, dtype=float) + 0.0).tolist()
    return value + 0.0 if isinstance(value, int | float) else value
