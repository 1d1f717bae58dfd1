"""Strict JSON: what is undefined is null, never NaN."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from irobust.atomic import FilePath, write_text
from irobust.errors import StorageError


def plain(value: Any) -> Any:
    """Return `value` in JSON's own types, with None for every number that is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def write_json(path: FilePath, content: Mapping[str, Any]) -> None:
    """Write `content` atomically."""
    write_text(path, json.dumps(plain(content), indent=2, allow_nan=False) + "\n")


def read_json(path: FilePath) -> dict[str, Any]:
    """Read what `write_json` wrote."""
    try:
        content: dict[str, Any] = json.loads(Path(path).read_text(encoding="utf-8"))
    except ValueError as error:
        raise StorageError(f"{path} is damaged ({error}). Delete it and run again.") from error
    return content
