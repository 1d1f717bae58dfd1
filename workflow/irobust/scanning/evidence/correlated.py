"""R for data with a full covariance, with the models linearised about their best fits.

A catalogue and its mocks are evaluated together. Their covariances differ by one factor each, so
nearly all the work depends on the partition alone.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.catalogue.covariance import Covariance, inverse
from irobust.scanning.evidence.gaussian import Expansion, Prior, log_integral, variance_ratios
from irobust.scanning.evidence.moments import ExactMoments, Moments
from irobust.scanning.evidence.structured import MIN_ROWS, StructuredMoments, choose_rank
from irobust.scanning.partitions import Partitions, SharedRobustness

#: A value is recomputed exactly if the error scale of its moments moves it by more than this. Its
#: error has about that standard deviation, and a scan's tolerance is 0.03.
_MAX_ERROR = 0.004
#: Values of R are computed about this many at a time, to stay in the cache.
_VALUES_AT_ONCE = 1 << 15


class WholeCovariance:
    """The method `linear`: both sides keep the whole covariance, and get their own parameters.

    For one model with a flat prior, with J the design, X its rows in d2 and P~ the precision with
    J projected out, this comes to

        M = X^T P~ X,    b = X^T P~ r,    R = -(k / 2) ln 2 pi + ln|M| / 2 - b^T M^-1 b / 2.
    """

    def __init__(self, covariance: Covariance, main: Expansion, systematic: Expansion) -> None:
        self.covariance, self.main, self.systematic = covariance, main, systematic
        columns, k, k2 = main.design, main.design.shape[1], systematic.design.shape[1]
        if systematic is not main:
            change = main.prediction - systematic.prediction
            columns = np.column_stack([main.design, systematic.design, change])
        # Everything is built from the vectors [columns, d2's mask * columns]. `_mix` turns them
        # into the design on d1, the design on d2, and what the other model adds to d2's residuals.
        q = columns.shape[1]
        self._mix = np.zeros((2, q, k + k2 + 1))
        self._mix[0, :k, :k], self._mix[1, :k, :k] = np.eye(k), -np.eye(k)
        if systematic is main:
            self._mix[1, :, k:-1] = np.eye(k)
        else:
            self._mix[1, k:, k:] = np.eye(k2 + 1)
        self._exact = ExactMoments(covariance, columns)

    @cached_property
    def structured(self) -> StructuredMoments | None:
        """The fast way to the moments; None for a matrix that is small, or has no structure."""
        if len(self.covariance.variance) < MIN_ROWS:
            return None
        # Sums in float32 need columns that are far from parallel, so take an orthonormal basis.
        root = np.sqrt(self.covariance.precision_diagonal)[:, None]
        columns = root * self._exact.columns
        length = np.linalg.norm(columns, axis=0)
        basis, values, _ = np.linalg.svd(columns[:, length > 0] / length[length > 0], False)
        return choose_rank(ExactMoments(self.covariance, basis[:, values > 1e-12] / root))

    def of(self, catalogues: Sequence[Catalogue], drawn: bool) -> SharedRobustness:
        """Prepare for some catalogues. Only partitions `drawn` at random may use the structure."""
        ratio = variance_ratios(catalogues, self.covariance.variance)
        weighted = self.covariance.solve(
            np.array([c.mu - self.main.prediction for c in catalogues])
        ).T
        columns, exact = self._exact.columns, self._exact.of(weighted)
        gram, pull = columns.T @ self._exact.weighted, columns.T @ weighted
        k = self.main.design.shape[1]
        total = log_integral(gram[None, :k, :k], pull[None, :k], self.main.prior, ratio)
        prior = self.main.prior.join(self.systematic.prior)
        apart = _Apart(ratio, prior, gram, pull, self._mix)

        def exactly(partitions: Partitions) -> tuple[Floats, Bools]:
            values = total - apart(exact, partitions)[0]
            return values.T, np.zeros(values.T.shape, dtype=bool)

        if not drawn or (structured := self.structured) is None:
            return exactly
        basis, fast = structured.columns, structured.of(weighted)
        mix = basis.T * self.covariance.precision_diagonal @ columns @ self._mix
        gram, pull = self.covariance.solve(basis.T) @ basis, basis.T @ weighted
        nearly_apart = _Apart(ratio, prior, gram, pull, mix)

        def approximately(partitions: Partitions) -> tuple[Floats, Bools]:
            values, moved = nearly_apart(fast, partitions)
            uncertain = ~(np.abs(moved - values) <= _MAX_ERROR)
            values = total - values
            if (again := np.flatnonzero(uncertain.any(axis=1))).size:
                # A catalogue's value must not depend on which others are evaluated with it.
                masks = partitions.side_masks(again, partitions.flipped[again].astype(int))
                better = exactly(Partitions.from_masks(masks))[0].T
                values[again] = np.where(uncertain[again], better, values[again])
            return values.T, uncertain.T

        return approximately


class _Apart:
    """ln I of the two-population model, without -chi2 / 2 of the best fit.

    `gram` and `pull` are G^T P G and G^T P r of all rows, and `mix` is as in `WholeCovariance`.
    """

    def __init__(
        self, ratio: Floats, prior: Prior, gram: Floats, pull: Floats, mix: Floats
    ) -> None:
        self._ratio, self._prior, self._gram, self._pull, self._mix = ratio, prior, gram, pull, mix

    def __call__(self, moments: Callable[[Partitions], Moments], partitions: Partitions) -> Floats:
        """Return the values (T, sets), and under them the same with the moments' error, if any."""
        pieces = partitions.pieces(_VALUES_AT_ONCE // (len(self._ratio) + 7) + 1)
        return np.concatenate([self._of(moments(each), each.flipped) for each in pieces], axis=1)

    def _of(self, moments: Moments, flipped: Bools) -> list[Floats]:
        inner, cross, pull = moments.inner, moments.cross, moments.pull
        if flipped.any():
            rest = flipped[:, None, None]
            inner = np.where(rest, self._gram - cross - cross.transpose(0, 2, 1) + inner, inner)
            cross = np.where(rest, self._gram - cross, cross)
            pull = np.where(rest, self._pull - pull, pull)
        whole, part = self._mix
        gram = _sandwich(part, cross, whole)
        gram = gram + gram.transpose(0, 2, 1) + _sandwich(part, inner, part)
        gram += whole.T @ self._gram @ whole
        pull = part.T @ pull + whole.T @ self._pull
        grams = [gram]
        if moments.error is not None:
            grams.append(gram + _sandwich(part, moments.error, part))
        return [
            log_integral(g[:, :-1, :-1], pull[:, :-1] + g[:, :-1, -1:], self._prior, self._ratio)
            - (pull[:, -1] + g[:, -1, -1:] / 2) / self._ratio
            for g in grams
        ]


def _sandwich(left: Floats, stack: Floats, right: Floats) -> Floats:
    """Return left^T A right for each matrix A of a stack, as one matrix product."""
    product = stack.reshape(len(stack), -1) @ np.kron(left, right)
    return product.reshape(len(stack), left.shape[1], right.shape[1])


class DiagonalBlocks:
    """The method `linear_blocks`: each side keeps only its own block of the covariance."""

    def __init__(self, covariance: Covariance, main: Expansion, systematic: Expansion) -> None:
        self.covariance, self.main, self.systematic = covariance, main, systematic
        self._precision = inverse(covariance.factor)

    def of(self, catalogues: Sequence[Catalogue], drawn: bool) -> SharedRobustness:
        """Prepare for some catalogues. Every value is exact, however the partitions were chosen.

        Only the smaller side s is factorised. With P the whole precision, the rest has

            ln|C_rest| = ln|C| + ln|P_ss|,    v.C_rest^-1.v = v.P.v - (Pv)_s.P_ss^-1.(Pv)_s.
        """
        from scipy.linalg import cholesky, solve_triangular

        ratio, precision = variance_ratios(catalogues, self.covariance.variance), self._precision
        data = np.column_stack([catalogue.mu for catalogue in catalogues])
        models = self.main, self.systematic
        vectors = [np.column_stack([m.design, data - m.prediction[:, None]]) for m in models]
        weighted = [precision @ v for v in vectors]
        whole = [_moments(v, w, m) for v, w, m in zip(vectors, weighted, models, strict=True)]

        def block(matrix: Floats, rows: Ints, v: Floats, model: Expansion) -> tuple[Floats, float]:
            factor = cholesky(matrix[np.ix_(rows, rows)], lower=True, check_finite=False)
            white = solve_triangular(factor, v[rows], lower=True, check_finite=False)
            return _moments(white, white, model), float(np.log(np.diag(factor)).sum())

        total = _log_evidence(ratio, whole[0], self.main)

        def robustness(partitions: Partitions) -> tuple[Floats, Bools]:
            values = np.empty((len(partitions), len(catalogues)))
            for t, flipped in enumerate(partitions.flipped):
                rows = np.sort(partitions.rows[partitions.starts[t] : partitions.starts[t + 1]])
                s, rest = (0, 1) if flipped else (1, 0)
                own, half_own = block(self.covariance.matrix, rows, vectors[s], models[s])
                lost, half_rest = block(precision, rows, weighted[rest], models[rest])
                apart = _log_evidence(ratio, own, models[s])
                apart += _log_evidence(ratio, whole[rest] - lost, models[rest])
                values[t] = total - apart + half_own + half_rest
            return values.T, np.zeros(values.T.shape, dtype=bool)

        return robustness


def _moments(left: Floats, right: Floats, model: Expansion) -> Floats:
    """Return the rows of left^T right that belong to the design, then the diagonal."""
    k = model.design.shape[1]
    return np.vstack([left[:, :k].T @ right, np.einsum("nv,nv->v", left, right)])


def _log_evidence(ratio: Floats, moments: Floats, model: Expansion) -> Floats:
    k = model.design.shape[1]
    gain = log_integral(moments[None, :k, :k], moments[None, :k, k:], model.prior, ratio)[0]
    return np.asarray(gain - moments[k, k:] / ratio / 2)
