"""Every stored format but the problem's, which its schema has."""

import json
from pathlib import Path
from typing import Any

from jvcs_dist.problem.text import MAX_BYTES, read_text
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.formats import Format

STRATEGY = Format("strategy")
POLICY = Format("policy")
RESULT = Format("result")
CONFIG = Format("config")
CHECKPOINT = Format("checkpoint")


def read_json(path: Path, stored: Format, limit: int = MAX_BYTES) -> dict[str, Any]:
    """A JSON object of this format, in its present version."""
    text, kind = read_text(path, limit=limit), stored.kind
    try:
        content = json.loads(text)
    except RecursionError:
        raise InputError(f"{path}: it is nested too deeply to be a {kind} file") from None
    except ValueError as error:
        raise InputError(
            f"{path}: this is not valid JSON ({error}); is it a {kind} file?"
        ) from None
    return stored.upgrade(content if isinstance(content, dict) else {}, f"{path}: ")
