"""Other ways to R and to the evidence, for the speed benchmark to compare with."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import minimize, minimize_scalar

from irobust import fit
from irobust.fitting.likelihood import Likelihood
from irobust.models.cosmology import omega_lambda_max


def asinh_rule(low, high, centre, scale, count=24):
    edges = np.linspace(*np.arcsinh((np.array([low, high]) - centre) / scale), count + 1)
    u = (edges[1:] + edges[:-1]) / 2
    return centre + scale * np.sinh(u), scale * np.cosh(u) * np.diff(edges)


class DenseBaseline:
    """One 24 x 24 grid on the ridge, and one float32 matrix product for a block of masks."""

    def __init__(self, catalogue):
        best = fit(catalogue)
        chi2, (low, high) = Likelihood(catalogue, best.model).chi2, best.model.bounds[0]
        theta, volume = [], []
        outer = asinh_rule(low, high, best.theta[0], 4 * best.errors["omega_m"])
        for omega_m, width in zip(*outer, strict=True):
            top = float(omega_lambda_max(omega_m))
            ridge = minimize_scalar(
                lambda x, om=omega_m: min(chi2(np.array([om, x]))[0], 1e9), bounds=(-20, top)
            ).x
            nodes, heights = asinh_rule(-20, top, ridge, 4 / np.sqrt(best.fisher[1, 1]))
            theta += [(omega_m, node) for node in nodes]
            volume += list(width * heights)
        w = catalogue.sigma**-2
        r = catalogue.mu - best.offset - best.model.predict(np.array(theta), catalogue.z)
        r = np.nan_to_num(r, nan=100.0)
        r -= (np.median(r, axis=1))[:, None]
        self.table = np.vstack([w, w * r, w * (r**2 - best.residuals**2)]).T.astype(np.float32)
        self.whole = self.table.sum(axis=0, dtype=float).astype(np.float32)
        self.log_volume = np.log(volume).astype(np.float32)
        self.total = self._log_evidence(self.whole[None].copy())

    def _log_evidence(self, sums):
        s0, s1, s2 = np.split(sums, [1, 1 + len(self.log_volume)], axis=1)
        terms = s1 * s1
        terms /= s0
        terms -= s2
        terms *= 0.5
        terms += self.log_volume
        top = terms.max(axis=1, keepdims=True)
        terms -= top
        np.maximum(terms, -60, out=terms)  # keeps exp clear of slow subnormal numbers
        np.exp(terms, out=terms)
        return top[:, 0] + np.log(terms.sum(axis=1) * np.sqrt(2 * np.pi / s0[:, 0]))

    def robustness(self, masks):
        values = []
        for start in range(0, len(masks), 256):
            sums = masks[start : start + 256].astype(np.float32) @ self.table
            values.append(self._log_evidence(sums) + self._log_evidence(self.whole - sums))
        return self.total - np.concatenate(values)


def plain_chi2(catalogue):
    """The marginalised chi2 as one would first write it."""
    grid, w = np.linspace(0, 2, 401), catalogue.sigma**-2

    def chi2(theta):
        omega_m, omega_lambda = theta
        omega_k = 1 - omega_m - omega_lambda
        squared = omega_m * (1 + grid) ** 3 + omega_k * (1 + grid) ** 2 + omega_lambda
        if squared.min() <= 0:
            return 1e10
        chi = np.interp(catalogue.z, grid, cumulative_trapezoid(squared**-0.5, grid, initial=0))
        angle = np.sqrt(abs(omega_k)) * chi + 1e-12
        if omega_k < 0 and angle.max() >= np.pi:
            return 1e10
        bent = np.sin(angle) if omega_k < 0 else np.sinh(angle)
        r = catalogue.mu - 43 - 5 * np.log10((1 + catalogue.z) * chi * bent / angle)
        return w @ r**2 - (w @ r) ** 2 / w.sum()

    return chi2


def scipy_log_evidence(catalogue):
    """The Fisher approximation from a SciPy minimiser and a numerical Hessian."""
    chi2 = plain_chi2(catalogue)
    found = minimize(chi2, [0.3, 0.7], method="Nelder-Mead")
    x, steps = found.x, 1e-3 * np.eye(2)
    hessian = [
        [chi2(x + a + b) - chi2(x + a - b) - chi2(x - a + b) + chi2(x - a - b) for a in steps]
        for b in steps
    ]
    determinant = (catalogue.sigma**-2).sum() * np.linalg.det(np.array(hessian) / 8e-6)
    return 1.5 * np.log(2 * np.pi) - np.log(abs(determinant)) / 2 - found.fun / 2


def nested_log_evidence(catalogue, seed):
    """ln I and its error by nested sampling with 500 live points."""
    from dynesty import NestedSampler

    chi2 = plain_chi2(catalogue)
    sampler = NestedSampler(
        lambda theta: -chi2(theta) / 2,
        lambda cube: np.array([-10, -20]) + cube * np.array([20, 30]),
        ndim=2,
        nlive=500,
        rstate=np.random.default_rng(seed),
    )
    sampler.run_nested(print_progress=False)
    constant = np.log(20 * 30) + np.log(2 * np.pi / (catalogue.sigma**-2).sum()) / 2
    return sampler.results.logz[-1] + constant, sampler.results.logzerr[-1]
