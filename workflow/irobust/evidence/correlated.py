"""R for data with a full covariance, with the models linearised about their best fits.

Nearly all the work depends on the partition alone. So the catalogue and its mocks, whose
covariances differ by one factor each, are evaluated together.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.covariance import Covariance, inverse
from irobust.errors import InputError
from irobust.evidence.gaussian import Linearised, Prior
from irobust.evidence.moments import ExactMoments, Moments
from irobust.evidence.structured import MIN_ROWS, StructuredMoments, choose_rank
from irobust.partitions import Partitions

#: Gives R (sets, T) for some partitions, and marks the values that the structure could not give.
SharedRobustness = Callable[[Partitions], tuple[Floats, Bools]]

#: A value is recomputed exactly if the error scale of its moments moves it by more than this. Its
#: error has about that standard deviation, and a scan's tolerance is 0.03.
_MAX_ERROR = 0.004
#: A Fisher matrix counts as singular if the inverse of its correlation matrix has a larger trace.
_SINGULAR = 1e12
#: Values of R are computed about this many at a time, to stay in the cache.
_VALUES_AT_ONCE = 1 << 15


class _Sets:
    """Several sets of measurements (N, sets), and the ratios of their covariances to one."""

    def __init__(self, catalogues: Sequence[Catalogue], covariance: Covariance) -> None:
        self.values = np.column_stack([catalogue.mu for catalogue in catalogues])
        ratios = np.array([catalogue.sigma for catalogue in catalogues]) ** 2 / covariance.variance
        self.ratio = ratios[:, 0]
        if not np.allclose(ratios, self.ratio[:, None], rtol=1e-6, atol=0):
            raise InputError(
                "Catalogues that are evaluated together need the same covariance, up to a factor."
            )

    def log_integral(self, fisher: Floats, pull: Floats, prior: Prior) -> Floats:
        """Integrate for each set, given `fisher` (T, k, k) and `pull` (T, k, sets) at a ratio of 1.

        This is `gaussian.log_integral`, arranged so that the sets share their work.
        """
        k, weight = fisher.shape[-1], prior.precision * prior.mean
        constant = prior.log_peak + (k * np.log(2 * np.pi) - prior.mean @ weight) / 2
        if not prior.precision.any():
            log_det, square = _gaussian(fisher, pull)
            return np.asarray(
                constant + (square / self.ratio + k * np.log(self.ratio) - log_det) / 2
            )
        each = []
        for number, ratio in enumerate(self.ratio):
            shifted = (pull[:, :, number] / ratio + weight)[:, :, None]
            log_det, square = _gaussian(fisher / ratio + np.diag(prior.precision), shifted)
            each.append(constant + (square - log_det) / 2)
        return np.concatenate(each, axis=1)


def _gaussian(fisher: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """Return ln|F| (T, 1) and v.F^-1.v (T, sets); NaN where F is singular.

    Gaussian elimination of all T matrices at once is far faster than LAPACK on each small one.
    """
    count, k = fisher.shape[:2]
    rest = fisher.transpose(1, 2, 0).copy()
    diagonal, pivots = rest[range(k), range(k)], np.empty((k, count))
    whitener = np.zeros((k, k, count))
    with np.errstate(all="ignore"):
        for i in range(k):
            whitener[i, i], pivots[i] = 1, rest[i, i]
            multiple = rest[i + 1 :, i, None] / pivots[i]
            rest[i + 1 :, i + 1 :] -= multiple * rest[i, i + 1 :]
            whitener[i + 1 :, : i + 1] -= multiple * whitener[i, : i + 1]
        whitener /= np.sqrt(pivots)[:, None]
        trace = np.einsum("ijt,ijt,jt->t", whitener, whitener, diagonal)
        log_det = np.where(trace < _SINGULAR, np.log(pivots).sum(axis=0), np.nan)
        white = np.ascontiguousarray(whitener.transpose(2, 0, 1)) @ pull
        return log_det[:, None], np.einsum("tks,tks->ts", white, white)


class WholeCovariance:
    """The method `linear`: both sides keep the whole covariance, and get their own parameters.

    For one model with a flat prior, with J the design, X its rows in d2 and P~ the precision with
    J projected out, this comes to

        M = X^T P~ X,    b = X^T P~ r,    R = -(k / 2) ln 2 pi + ln|M| / 2 - b^T M^-1 b / 2.
    """

    def __init__(self, covariance: Covariance, main: Linearised, systematic: Linearised) -> None:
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
        sets = _Sets(catalogues, self.covariance)
        weighted = self.covariance.solve(sets.values.T - self.main.prediction).T
        columns, exact = self._exact.columns, self._exact.of(weighted)
        gram, pull = columns.T @ self._exact.weighted, columns.T @ weighted
        k = self.main.design.shape[1]
        total = sets.log_integral(gram[None, :k, :k], pull[None, :k], self.main.prior)
        prior = self.main.prior.join(self.systematic.prior)
        apart = _Apart(sets, prior, gram, pull, self._mix)

        def exactly(partitions: Partitions) -> tuple[Floats, Bools]:
            values = total - apart(exact, partitions)[0]
            return values.T, np.zeros(values.T.shape, dtype=bool)

        if not drawn or (structured := self.structured) is None:
            return exactly
        basis, fast = structured.columns, structured.of(weighted)
        mix = basis.T * self.covariance.precision_diagonal @ columns @ self._mix
        gram, pull = self.covariance.solve(basis.T) @ basis, basis.T @ weighted
        nearly_apart = _Apart(sets, prior, gram, pull, mix)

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

    def __init__(self, sets: _Sets, prior: Prior, gram: Floats, pull: Floats, mix: Floats) -> None:
        self._sets, self._prior, self._gram, self._pull, self._mix = sets, prior, gram, pull, mix

    def __call__(self, moments: Callable[[Partitions], Moments], partitions: Partitions) -> Floats:
        """Return the values (T, sets), and under them the same with the moments' error, if any."""
        pieces = partitions.pieces(_VALUES_AT_ONCE // (len(self._sets.ratio) + 7) + 1)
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
            self._sets.log_integral(
                each[:, :-1, :-1], pull[:, :-1] + each[:, :-1, -1:], self._prior
            )
            - (pull[:, -1] + each[:, -1, -1:] / 2) / self._sets.ratio
            for each in grams
        ]


def _sandwich(left: Floats, stack: Floats, right: Floats) -> Floats:
    """Return left^T A right for each matrix A of a stack, as one matrix product."""
    product = stack.reshape(len(stack), -1) @ np.kron(left, right)
    return product.reshape(len(stack), left.shape[1], right.shape[1])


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

        sets, precision = _Sets(catalogues, self.covariance), self._precision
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


def _log_evidence(sets: _Sets, moments: Floats, model: Linearised) -> Floats:
    k = model.design.shape[1]
    gain = sets.log_integral(moments[None, :k, :k], moments[None, :k, k:], model.prior)[0]
    return np.asarray(gain - moments[k, k:] / sets.ratio / 2)
