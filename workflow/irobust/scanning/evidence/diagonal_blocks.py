"""R by the paper's formula for correlated data, with the models linearised."""

from collections.abc import Sequence

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.catalogue.covariance import Covariance, inverse
from irobust.scanning.evidence.gaussian import Linearised
from irobust.scanning.evidence.shared import Sets, SharedRobustness
from irobust.scanning.partitions import Partitions


class DiagonalBlocks:
    """The method `linear_blocks`: each side keeps only its own block of the covariance."""

    def __init__(self, covariance: Covariance, main: Linearised, systematic: Linearised) -> None:
        self.covariance, self.main, self.systematic = covariance, main, systematic
        self._precision = inverse(covariance.factor)

    def of(self, catalogues: Sequence[Catalogue], drawn: bool) -> SharedRobustness:
        """Prepare for some catalogues. Every value is exact, however the partitions were chosen.

        Only the smaller side s is factorised. With P the whole precision, the rest has

            ln|C_rest| = ln|C| + ln|P_ss|,    v.C_rest^-1.v = v.P.v - (Pv)_s.P_ss^-1.(Pv)_s.
        """
        from scipy.linalg import cholesky, solve_triangular

        sets, precision = Sets(catalogues, self.covariance), self._precision
        models = self.main, self.systematic
        vectors = [np.column_stack([m.design, sets.values - m.prediction[:, None]]) for m in models]
        weighted = [precision @ v for v in vectors]
        whole = [_moments(v, w, m) for v, w, m in zip(vectors, weighted, models, strict=True)]

        def block(matrix: Floats, rows: Ints, v: Floats, model: Linearised) -> tuple[Floats, float]:
            factor = cholesky(matrix[np.ix_(rows, rows)], lower=True, check_finite=False)
            white = solve_triangular(factor, v[rows], lower=True, check_finite=False)
            return _moments(white, white, model), float(np.log(np.diag(factor)).sum())

        total = _log_evidence(sets, whole[0], self.main)

        def robustness(partitions: Partitions) -> tuple[Floats, Bools]:
            values = np.empty((len(partitions), len(catalogues)))
            for t, flipped in enumerate(partitions.flipped):
                rows = np.sort(partitions.rows[partitions.starts[t] : partitions.starts[t + 1]])
                s, rest = (0, 1) if flipped else (1, 0)
                own, half_own = block(self.covariance.matrix, rows, vectors[s], models[s])
                lost, half_rest = block(precision, rows, weighted[rest], models[rest])
                apart = _log_evidence(sets, own, models[s])
                apart += _log_evidence(sets, whole[rest] - lost, models[rest])
                values[t] = total - apart + half_own + half_rest
            return values.T, np.zeros(values.T.shape, dtype=bool)

        return robustness


def _moments(left: Floats, right: Floats, model: Linearised) -> Floats:
    """Return the rows of left^T right that belong to the design, then the diagonal."""
    k = model.design.shape[1]
    return np.vstack([left[:, :k].T @ right, np.einsum("nv,nv->v", left, right)])


def _log_evidence(sets: Sets, moments: Floats, model: Linearised) -> Floats:
    k = model.design.shape[1]
    gain = sets.log_integral(moments[None, :k, :k], moments[None, :k, k:], model.prior)[0]
    return np.asarray(gain - moments[k, k:] / sets.ratio / 2)
