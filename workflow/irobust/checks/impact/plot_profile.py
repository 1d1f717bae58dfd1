"""The profile likelihood of w0 and wa. It bends into a hook as Omega_m falls to zero.

A grid that follows one ridge cannot draw that, so this one is a parallelogram about all of it.
"""

import numpy as np

from irobust.arrays import Floats
from irobust.fitting.precision import Operator
from irobust.plots.surface import Surface

#: The grid holds every point below this delta chi2.
_REACH = 16.0
#: The nodes along each side while the region is sought, and those of the final grid.
_SEARCH_NODES, _FINAL_NODES = 17, (41, 71)
#: A third parameter is scanned at this many values, and the best interval halved this often.
_SCANNED, _HALVINGS = 7, 4


def profile_surface(chi2: Operator, best: Floats, fisher: Floats, bounds: Floats) -> Surface:
    """Tabulate the least chi2 over the third parameter, in the plane of the other two."""
    profile, lowest = _profiled(chi2, *bounds[2]), chi2(best[None])[0]
    # The domain limits the first guess of the shape where the data do not.
    guess = np.linalg.inv(fisher + np.diag((8 / np.ptp(bounds, axis=1)) ** 2))
    slope = guess[0, 1] / guess[1, 1]

    def tabulate(box: Floats, nodes: tuple[int, int]) -> Surface:
        """The box holds the range of x about the sloping line, and that of y about the best."""
        bottom, top = np.clip(best[1] + box[1], *bounds[1])
        y = np.linspace(bottom, top, nodes[1])
        ends = np.clip(best[0] + slope * (y - best[1]) + box[0, :, None], *bounds[0])
        x, y = np.broadcast_arrays(np.linspace(ends[0], ends[1], nodes[0]), y)
        delta = profile(np.column_stack([x.ravel(), y.ravel()])).reshape(nodes) - lowest
        return Surface(x, y, delta, best[:2])

    box = np.outer(np.sqrt([guess[0, 0] - slope * guess[0, 1], guess[1, 1]]), [-5, 5])
    for _ in range(12):
        found = tabulate(box, (_SEARCH_NODES, _SEARCH_NODES))
        inside = found.delta < _REACH
        up = np.r_[0, np.asarray(found.y)[inside] - best[1]]
        across = np.r_[0, found.x[inside] - best[0]] - slope * up
        reached = np.array([[across.min(), across.max()], [up.min(), up.max()]])
        step = np.diff(box) / (_SEARCH_NODES - 1)
        touching = np.abs(reached - box) < 1.5 * step
        box = reached + np.where(touching, 0.4 * np.diff(box), 2 * step) * [-1, 1]
        if not touching.any():
            break
    return tabulate(box, _FINAL_NODES)


def _profiled(chi2: Operator, low: float, high: float) -> Operator:
    """Minimise over a third parameter. Its valley is too curved for a local search to follow."""

    def least(points: Floats) -> Floats:
        def at(third: Floats) -> Floats:
            inside, found = (low <= third) & (third <= high), np.full(len(points), np.inf)
            if inside.any():
                found[inside] = chi2(np.column_stack([points, third])[inside])
            return found

        every, step = np.arange(len(points)), (high - low) / _SCANNED
        grid = low + step * np.arange(-0.5, _SCANNED + 1)[:, None].repeat(len(points), axis=1)
        values = np.array([at(row) for row in grid])
        for halvings in range(_HALVINGS + 1):
            lowest = 1 + values[1:-1].argmin(axis=0)
            centre = grid[lowest, every]
            left, middle, right = (values[lowest + k, every] for k in (-1, 0, 1))
            if halvings == _HALVINGS:
                break
            step /= 2
            grid = centre + step * np.arange(-2, 3)[:, None]
            values = np.array([left, at(grid[1]), middle, at(grid[3]), right])
        with np.errstate(invalid="ignore", divide="ignore"):
            dip = (right - left) ** 2 / (8 * (left + right - 2 * middle))
        return np.asarray(middle - np.where(np.isfinite(dip), dip, 0))

    return least
