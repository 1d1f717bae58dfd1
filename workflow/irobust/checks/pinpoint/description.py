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
    """M samples and G objects, given that there are two populations.

    Of two nearly equal populations, either can be the second. An average over both labellings would
    lie between the curves, so all that describes the gap between them is for the likelier one.
    """

    #: The populations' parameters (M, k), and the fraction (M,).
    main: Floats
    second: Floats
    fraction: Floats
    #: (G,) the probability of being in the second.
    membership: Floats
    #: The probability of the less likely labelling.
    swapped: float
    #: (G,) the membership under the likelier one.
    likelier_membership: Floats
    #: (G,) the second curve less the main one, in the data's units, given that membership.
    displacement: Floats
    separation: Separation


def describe(posterior: Posterior, points: Floats, guess: Floats) -> Description:
    """Average over the points. A `guess` (G,) at the memberships tells the labellings apart."""
    objects, parts = posterior.main.objects, []
    overall = np.zeros(len(objects))
    members, moves = np.zeros((2, 2, len(objects)))
    for block in posterior.main.blocks(points):
        at = posterior.unpack(block)
        overall += at.member.sum(axis=0)
        opposite = (at.member - 0.5) @ (guess - 0.5) < 0
        for labelling, own in enumerate((~opposite, opposite)):
            members[labelling] += at.member[own].sum(axis=0)
            moves[labelling] += np.einsum("mn,mn->n", at.member[own], (at.d2 - at.d1)[own])
        parts.append((at.x1, at.x2, at.fraction, opposite))
    x1, x2, fraction, opposite = (np.concatenate(part) for part in zip(*parts, strict=True))
    labelling = int(opposite.mean() > 0.5)
    likelier = opposite == labelling
    member, moved = members[labelling] / likelier.sum(), moves[labelling] / members[labelling]
    centre = _centre(objects, member, moved)
    z = objects.z[centre : centre + 1]
    main, second = posterior.main.parameters(x1), posterior.second.parameters(x2)
    offsets = posterior.second.curves(second, z)[:, 0] - posterior.main.curves(main, z)[:, 0]
    low, offset, high = np.quantile(offsets[likelier], [0.1587, 0.5, 0.8413]).tolist()
    separation: Separation = {
        "fraction": float(np.median(fraction)),
        "z": float(objects.z[centre]),
        "offset": offset,
        "error": (high - low) / 2,
    }
    overall /= len(points)
    return Description(
        main=main,
        second=second,
        fraction=fraction,
        membership=np.where(overall < _NEGLIGIBLE, 0.0, overall),
        swapped=float(np.mean(~likelier)),
        likelier_membership=member,
        displacement=moved * objects.sigma,
        separation=separation,
    )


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
