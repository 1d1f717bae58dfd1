"""R for data with a full covariance, with the models linearised about their best fits.

Nearly all the work depends on the partition alone. So the catalogue and its mocks, whose
covariances differ by one factor each, are evaluated together.
"""

from collections.abc import Sequence

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.covariance import Covariance, inverse
from irobust.evidence.gaussian import Linearised, Prior, log_integral
from irobust.jit import compiled
from irobust.partitions import Partitions

_BATCH = 512


class _Sets:
    """Several sets of measurements, as residuals (N, sets) and ratios of their covariances."""

    def __init__(self, catalogues: Sequence[Catalogue]) -> None:
        self.values = np.column_stack([catalogue.mu for catalogue in catalogues])
        self.ratio = np.array([catalogue.variance_ratio for catalogue in catalogues])

    def log_integral(self, fisher: Floats, pull: Floats, prior: Prior) -> Floats:
        """Integrate for each set, given `fisher` and `pull` for a ratio of one."""
        if not prior.precision.any():
            volume = fisher.shape[-1] / 2 * np.log(self.ratio)
            return log_integral(fisher, pull / np.sqrt(self.ratio), prior) + volume
        each = [
            log_integral(fisher / ratio, pull[:, :, k : k + 1] / ratio, prior)
            for k, ratio in enumerate(self.ratio)
        ]
        return np.concatenate(each, axis=1)


class WholeCovariance:
    """The method `linear`: both sides keep the whole covariance, and get their own parameters.

    For one model with a flat prior, with J the design, X its rows in d2 and P~ the precision with
    J projected out, this comes to

        M = X^T P~ X,    b = X^T P~ r,    R = -(k / 2) ln 2 pi + ln|M| / 2 - b^T M^-1 b / 2.
    """

    def __init__(self, covariance: Covariance, main: Linearised, systematic: Linearised) -> None:
        self.covariance, self.main, self.systematic = covariance, main, systematic
        self._precision = inverse(covariance.factor)
        self._weighted_design = self._precision @ main.design
        self._fisher = main.design.T @ self._weighted_design

    def robustness(self, catalogues: Sequence[Catalogue], partitions: Partitions) -> Floats:
        """Return R (catalogues, T)."""
        sets, masks = _Sets(catalogues), partitions.masks()
        weighted = self._precision @ (sets.values - self.main.prediction[:, None])
        pull = self.main.design.T @ weighted
        total = sets.log_integral(self._fisher[None], pull[None], self.main.prior)
        return np.asarray((total - self._apart(sets, weighted, masks)).T)

    def _apart(self, sets: _Sets, weighted: Floats, masks: Bools) -> Floats:
        """Return ln I (T, sets) of the two-population model, without -chi2 / 2 of the best fit."""
        main, other = self.main, self.systematic
        k, columns = main.design.shape[1], main.design
        if other is not main:
            change = main.prediction - other.prediction
            columns = np.column_stack([main.design, other.design, change])
        # Everything is built from the vectors [main.design, mask * columns]. `mix` makes them into
        # the design on d1, the design on d2, and what the other model adds to d2's residuals.
        q, k2 = columns.shape[1], other.design.shape[1]
        mix = np.zeros((k + q, k + k2 + 1))
        mix[:k, :k], mix[k : 2 * k, :k] = np.eye(k), -np.eye(k)
        if other is main:
            mix[k:, k:-1] = np.eye(k)
        else:
            mix[2 * k :, k:] = np.eye(k2 + 1)
        right = np.column_stack([self._weighted_design, weighted])
        products = (columns[:, :, None] * right[:, None, :]).reshape(len(columns), -1)
        whole = main.design.T @ right
        values = np.empty((len(masks), len(sets.ratio)))
        for start in range(0, len(masks), _BATCH):
            batch = masks[start : start + _BATCH]
            cross = (batch.astype(float) @ products).reshape(len(batch), q, -1)
            left = np.concatenate(
                [np.broadcast_to(whole, (len(batch), *whole.shape)), cross], axis=1
            )
            inner = masked_gram(self._precision, columns, batch)
            upper = np.concatenate([cross[:, :, :k].transpose(0, 2, 1), inner], axis=1)
            gram = mix.T @ np.concatenate([left[:, :, :k], upper], axis=2) @ mix
            pull = mix.T @ left[:, :, k:]
            gain = sets.log_integral(
                gram[:, :-1, :-1], pull[:, :-1] + gram[:, :-1, -1:], main.prior.join(other.prior)
            )
            values[start : start + _BATCH] = (
                gain - (pull[:, -1] + gram[:, -1, -1:] / 2) / sets.ratio
            )
        return values


class DiagonalBlocks:
    """The method `linear_blocks`: each side keeps only its own block of the covariance."""

    def __init__(self, covariance: Covariance, main: Linearised, systematic: Linearised) -> None:
        self.covariance, self.main, self.systematic = covariance, main, systematic
        self._precision = inverse(covariance.factor)

    def robustness(self, catalogues: Sequence[Catalogue], partitions: Partitions) -> Floats:
        """Return R (catalogues, T).

        Only the smaller side s is factorised. With P the whole precision, the rest has

            ln|C_rest| = ln|C| + ln|P_ss|,    v.C_rest^-1.v = v.P.v - (Pv)_s.P_ss^-1.(Pv)_s.
        """
        from scipy.linalg import cholesky, solve_triangular

        sets, precision = _Sets(catalogues), self._precision
        models = self.main, self.systematic
        vectors = [np.column_stack([m.design, sets.values - m.prediction[:, None]]) for m in models]
        weighted = [precision @ v for v in vectors]
        whole = [_moments(v, w, m) for v, w, m in zip(vectors, weighted, models, strict=True)]

        def block(matrix: Floats, rows: Ints, v: Floats, model: Linearised) -> tuple[Floats, float]:
            factor = cholesky(matrix[rows][:, rows], lower=True, check_finite=False)
            white = solve_triangular(factor, v[rows], lower=True, check_finite=False)
            return _moments(white, white, model), float(np.log(np.diag(factor)).sum())

        total = _log_evidence(sets, whole[0], self.main)
        values = np.empty((len(partitions), len(catalogues)))
        for t, flipped in enumerate(partitions.flipped):
            rows = np.sort(partitions.rows[partitions.starts[t] : partitions.starts[t + 1]])
            s, rest = (0, 1) if flipped else (1, 0)
            own, half_own = block(self.covariance.matrix, rows, vectors[s], models[s])
            lost, half_rest = block(precision, rows, weighted[rest], models[rest])
            apart = _log_evidence(sets, own, models[s])
            apart += _log_evidence(sets, whole[rest] - lost, models[rest])
            values[t] = total - apart + half_own + half_rest
        return values.T


def _moments(left: Floats, right: Floats, model: Linearised) -> Floats:
    """Return the rows of left^T right that belong to the design, then the diagonal."""
    k = model.design.shape[1]
    return np.vstack([left[:, :k].T @ right, np.einsum("nv,nv->v", left, right)])


def _log_evidence(sets: _Sets, moments: Floats, model: Linearised) -> Floats:
    k = model.design.shape[1]
    gain = sets.log_integral(moments[None, :k, :k], moments[None, :k, k:], model.prior)[0]
    return np.asarray(gain - moments[k, k:] / sets.ratio / 2)


def masked_gram(precision: Floats, columns: Floats, masks: Bools) -> Floats:
    """Return X^T P X (T, q, q), where X is `columns` (N, q) with the rows outside a mask zeroed."""
    subset, rows = np.nonzero(masks)
    starts = np.searchsorted(subset, np.arange(len(masks) + 1))
    q = columns.shape[1]
    padded = np.pad(columns, [(0, 0), (0, -q % 3)])
    half = np.zeros((len(masks), padded.shape[1], padded.shape[1]))
    for first in range(0, q, 3):
        _lower_triangle(precision, padded, first, starts, rows.astype(np.uint32), half)
    return np.asarray(half + half.transpose(0, 2, 1))[:, :q, :q]


@compiled
def _lower_triangle(
    precision: Floats, columns: Floats, first: int, starts: Ints, rows: Ints, half: Floats
) -> None:
    """Fill three columns of the sum over pairs j <= i of a subset's sorted rows.

    Groups of subsets go through the precision together, so that each of its rows is fetched from
    memory once a group.
    """
    three = np.ascontiguousarray(columns[:, first : first + 3]).ravel()
    place = starts[:-1].copy()
    for group in range(0, len(place), 128):
        for i in range(len(precision)):
            for t in range(group, min(group + 128, len(place))):
                if place[t] == starts[t + 1] or rows[place[t]] != i:
                    continue
                own = 0.5 * precision[i, i]
                a, b, c = own * three[3 * i], own * three[3 * i + 1], own * three[3 * i + 2]
                for earlier in range(starts[t], place[t]):
                    j = np.uint64(rows[np.uint64(earlier)])
                    element, at = precision[i, j], np.uint64(3) * j
                    a += element * three[at]
                    b += element * three[at + np.uint64(1)]
                    c += element * three[at + np.uint64(2)]
                for column in range(columns.shape[1]):
                    half[t, column, first] += columns[i, column] * a
                    half[t, column, first + 1] += columns[i, column] * b
                    half[t, column, first + 2] += columns[i, column] * c
                place[t] += 1
