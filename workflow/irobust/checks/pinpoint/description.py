"""What equally weighted points of the two-population posterior say of each object."""

from dataclasses import dataclass

import numpy as np

from irobust.arrays import Floats
from irobust.checks.pinpoint.objects import Objects
from irobust.checks.pinpoint.posterior import Posterior
from irobust.checks.pinpoint.screening import Solutions
from irobust.checks.pinpoint.summary import Separation

#: The kernel's probabilities have a floor a little below this.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, eq=False)
class Description:
    """M samples and G objects, given that there are two populations."""

    #: The populations' parameters (M, k), and the fraction (M,).
    main: Floats
    second: Floats
    fraction: Floats
    #: (G,) the probability of being in the second.
    membership: Floats
    #: (G,) the second curve less the main one, in the data's units, given that membership.
    displacement: Floats
    separation: Separation


def describe(posterior: Posterior, points: Floats) -> Description:
    """Average over the points."""
    objects, parts = posterior.main.objects, []
    member, moved = np.zeros((2, len(objects)))
    for block in posterior.main.blocks(points):
        at = posterior.unpack(block)
        member += at.member.sum(axis=0)
        moved += np.einsum("mn,mn->n", at.member, at.d2 - at.d1)
        parts.append((at.x1, at.x2, at.fraction))
    x1, x2, fraction = (np.concatenate(part) for part in zip(*parts, strict=True))
    moved /= member
    member /= len(points)
    centre = _centre(objects, member, moved)
    z = objects.z[centre : centre + 1]
    main, second = posterior.main.parameters(x1), posterior.second.parameters(x2)
    offsets = posterior.second.curves(second, z)[:, 0] - posterior.main.curves(main, z)[:, 0]
    low, offset, high = np.quantile(offsets, [0.1587, 0.5, 0.8413]).tolist()
    separation: Separation = {
        "fraction": float(np.median(fraction)),
        "z": float(objects.z[centre]),
        "offset": offset,
        "error": (high - low) / 2,
    }
    member = np.where(member < _NEGLIGIBLE, 0.0, member)
    return Description(main, second, fraction, member, moved * objects.sigma, separation)


def best_separation(objects: Objects, found: Solutions) -> Separation:
    """Describe the search's best solution, for a population too weak to hold the posterior."""
    member, moved = found.membership[0], found.r1[0] - found.r2[0]
    centre = _centre(objects, member, moved)
    return {
        "fraction": float(member.mean()),
        "z": float(objects.z[centre]),
        "offset": float(moved[centre] * objects.sigma[centre]),
        "error": None,
    }


def _centre(objects: Objects, member: Floats, moved: Floats) -> int:
    """Return the object at the members' median redshift, each weighted by its squared pull."""
    order = np.argsort(objects.z, kind="stable")
    total = np.cumsum((member * moved**2)[order])
    return int(order[np.searchsorted(total, total[-1] / 2)])
