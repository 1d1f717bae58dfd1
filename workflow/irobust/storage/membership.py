"""What the figures of pinpointing show, on disk."""

from dataclasses import fields
from typing import Any

import numpy as np

from irobust.mixture.membership import Membership
from irobust.storage import container
from irobust.storage.atomic import FilePath
from irobust.storage.container import Provenance

_KIND = "pinpoint"


def save_membership(path: FilePath, found: Membership, origin: Provenance) -> None:
    """Write ``pinpoint.h5``: a dataset for each array, and the rest as JSON."""
    with container.create(path, _KIND, origin) as file:
        for name, value in vars(found).items():
            if isinstance(value, np.ndarray):
                container.put_array(file, name, value)
            elif value is not None:
                container.put_json(file, name, value)


def load_membership(path: FilePath) -> Membership:
    """Read ``pinpoint.h5``."""
    values: dict[str, Any] = {}
    with container.opened(path, _KIND) as file:
        for name in (field.name for field in fields(Membership)):
            if name in file:
                values[name] = container.get_array(file, name)
            elif name != "second":
                values[name] = container.get_json(file, name)
    return Membership(**values)
