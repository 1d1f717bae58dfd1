"""The provenance that the stages write into their files, and expect of each other's."""

from collections.abc import Mapping
from typing import Any

from irobust.running.planning import fingerprints
from irobust.running.planning.keys import model_paths
from irobust.storage.container import Provenance


def origin(seed: int, settings: Mapping[str, Any], input_digest: str, **more: Any) -> Provenance:
    """Describe a result. The text of a user's model counts as one of its settings."""
    if files := model_paths(settings):
        more["model_digest"] = fingerprints.of_files(files)
    return Provenance(seed, {**settings, **more}, input_digest)
