"""How well a Pearson template from few mocks predicts the tail that many mocks show."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from irobust.arrays import Floats
from irobust.checks.ir_pdf.pearson import Pearson, has_template, lower_bound, moments
from irobust.errors import InputError
from irobust.mocks.seeds import stream
from irobust.mocks.significance import rank_p
from irobust.plots.style import BLACK, BLUE, GREY, RED

TAILS = (0.05, 0.01, 0.001, 0.0001)
# A tail is measured only where about this many mocks lie in it.
_FEWEST_BEYOND = 10
_SPREAD = {"low_68": 0.16, "median": 0.5, "high_68": 0.84}


@dataclass(frozen=True, eq=False)
class TailCheck:
    """The upper tail of one bin: the data's height, all mocks' (M,), and the sets' templates."""

    height: float
    mocks: Floats
    set_size: int
    templates: list[Pearson]

    def predicted_tails(self, heights: Floats) -> Floats:
        """Return the 16, 50 and 84% quantiles of the templates' P(height > x); shape (3, X)."""
        tails = np.exp([template.log_tails(heights)[1] for template in self.templates])
        return np.asarray(np.quantile(tails, list(_SPREAD.values()), axis=0))

    def as_dict(self, seed: int = 1) -> dict[str, Any]:
        """Return the data's empirical p-value, and predicted against true σ along the tail.

        `p_excess` and `p_deficit` are one-sided. Each σ is two-sided, so an upper tail of 0.5% is
        2.58σ. A σ past a template's support is infinite.
        """
        p_excess, p_deficit = rank_p(self.height, self.mocks), rank_p(-self.height, -self.mocks)
        measurable = [tail for tail in TAILS if tail * self.mocks.size >= _FEWEST_BEYOND]
        return {
            "height": self.height,
            "mocks": self.mocks.size,
            "mocks_at_least": int((self.mocks >= self.height).sum()),
            "p_excess": p_excess,
            "p_deficit": p_deficit,
            "sigma_empirical": float(
                special.ndtri(min(p_deficit, 0.5)) - special.ndtri(min(p_excess, 0.5))
            ),
            "set_size": self.set_size,
            "sets": len(self.templates),
            "sigma_pearson": self._sigmas(self.height) if self.templates else None,
            "tails": [self._tail(tail, seed) for tail in measurable if self.templates],
        }

    def _sigmas(self, height: float) -> dict[str, float]:
        sigmas = np.array([template.sigma(height) for template in self.templates])
        spread = {
            key: float(np.quantile(sigmas, q, method="nearest")) for key, q in _SPREAD.items()
        }
        return spread | {"share_outside_support": float(np.isinf(sigmas).mean())}

    def _tail(self, tail: float, seed: int) -> dict[str, Any]:
        height = float(np.quantile(self.mocks, 1 - tail))
        # Heights are discrete, so the mocks that tie with this one count half.
        beyond = ((self.mocks > height).mean() + (self.mocks >= height).mean()) / 2
        truth = float(-special.ndtri(beyond))
        bounds = np.array(
            [
                lower_bound(template, height, self.set_size, stream(seed, "tail check", index))
                for index, template in enumerate(self.templates)
                if np.isfinite(template.sigma(height))
            ]
        )
        bounds = bounds[np.isfinite(bounds)]
        return {
            "tail": float(beyond),
            "height": height,
            "sigma_empirical": truth,
            "sigma_gaussian": float((height - self.mocks.mean()) / self.mocks.std(ddof=1)),
            "sigma_pearson": self._sigmas(height),
            "bounds": bounds.size,
            "bounds_that_hold": int((bounds <= truth).sum()),
        }


def check_tail(height: float, mocks: Floats, set_size: int = 100) -> TailCheck:
    """Fit a template to each disjoint set of `set_size` of one bin's mock heights (M,).

    A set with fewer than three different heights has no template, and is left out of the sets.
    """
    sets = mocks.size // set_size if set_size >= 4 else 0
    if sets < 2:
        raise InputError(
            f"The check needs two or more sets of at least 4 mocks, and {mocks.size:,} mocks in "
            f"sets of {set_size:,} are not that."
        )
    samples = mocks[: sets * set_size].reshape(sets, set_size)
    fitted = moments(samples)
    usable = has_template(*fitted[1:])
    return TailCheck(height, mocks, set_size, [Pearson(*each) for each in fitted.T[usable]])


def draw_tail(ax: Axes, check: TailCheck, colour: str = RED) -> None:
    """Draw the share of mocks above each height, the templates' predictions, and the data."""
    mocks = check.mocks
    heights, repeats = np.unique(mocks, return_counts=True)
    at_least = np.cumsum(repeats[::-1])[::-1] / mocks.size
    floor = 0.1 / mocks.size
    low, high = min(heights[0], check.height), max(heights[-1], check.height)
    margin = 0.04 * (high - low) or 0.5
    x = np.linspace(low - margin, high + 2 * margin, 300)

    ax.step(
        np.append(heights, heights[-1]),
        np.append(at_least, floor),
        where="pre",
        color=BLACK,
        zorder=3,
        label=f"all {mocks.size:,} mocks",
    )
    if check.templates:
        lower, median, upper = check.predicted_tails(x).clip(floor / 10)
        ax.plot(x, median, color=BLUE, label=f"Pearson from {check.set_size} mocks: median")
        ax.fill_between(x, lower, upper, color=BLUE, alpha=0.2, lw=0, label="68% of such sets")
    if heights.size > 1:
        gaussian = special.ndtr((mocks.mean() - x) / mocks.std(ddof=1))
        ax.plot(x, gaussian.clip(floor / 10), color=GREY, ls=":", label="Gaussian from all mocks")
    ax.axvline(check.height, color=colour, ls="--", label="data")
    ax.set(xlim=(x[0], x[-1]), ylim=(floor, 1.5), yscale="log")
    ax.set(xlabel="bin height", ylabel="share of mocks at least as high")
    ax.locator_params(axis="x", nbins=4)
