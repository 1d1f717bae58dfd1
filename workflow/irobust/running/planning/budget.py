"""Rough CPU times, and from them the chunks and the resources. No result depends on them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from irobust.running.planning import sizes
from irobust.running.planning.keys import MODEL_KEYS
from irobust.scanning.chunks import Chunk
from irobust.scanning.settings import MOCKS_PER_PASS, default_method

LOCAL_JOB_SECONDS = 60
CLUSTER_JOB_SECONDS = 600
# Imports and tables. Work shorter than twice this is not worth a job of its own.
START_SECONDS = 1.0
# No job may take longer than this if its covariance turns out to be dense.
DENSE_JOB_SECONDS = 3600
# The most N x N matrices that a job holds at once, with a margin.
MATRICES = 4
MAX_MOCKS_PER_JOB = 5000
MAX_PARTITIONS_PER_JOB = 20_000_000


@dataclass(frozen=True)
class Workload:
    """What the cost of a dataset's jobs depends on."""

    rows: int
    covariance: bool
    method: str | None
    #: Whether a model has three parameters, which makes a partition ten times as costly.
    three_parameters: bool = False

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Workload":
        three = any(_has_three_parameters(settings[key]) for key in MODEL_KEYS)
        return cls(sizes.rows(settings), sizes.has_covariance(settings), settings["method"], three)

    def seconds(self, chunk: Chunk, dense: bool = False) -> float:
        """Estimate the CPU time of a scan, without its start-up.

        Whether a covariance has the structure that makes it fast is not known until it is read.
        Time limits must allow for a `dense` one.
        """
        mocks, partitions = chunk.mocks.size, chunk.partitions.size
        one_scan = partitions * self._seconds_per_partition(dense)
        drawing = mocks * (0.005 + 1e-5 * self.rows)
        if self.covariance:
            drawing += mocks * 2e-9 * self.rows**2
            shared = one_scan * math.ceil(mocks / MOCKS_PER_PASS)
            per_shared_mock = 1e-7 + 7e-11 * self.rows
            return drawing + shared + chunk.area * per_shared_mock
        return drawing + mocks * one_scan * (10 if self.three_parameters else 1)

    def megabytes(self) -> float:
        """Estimate the memory of any job that holds the catalogue and the engine's tables."""
        matrices = MATRICES * 8e-6 * self.rows**2 if self.covariance else 0
        return 1000 + 0.025 * self.rows + matrices

    def divide(
        self,
        gap: Chunk,
        job_seconds: float,
        cores: int = 1,
        mocks_per_job: int | None = None,
        partitions_per_job: int | None = None,
    ) -> list[Chunk]:
        """Cut `gap` into equal jobs of at most `job_seconds`, as many as keep `cores` busy."""
        seconds = self.seconds(gap)
        busy = max(1, min(cores, int(seconds / (2 * START_SECONDS))))
        longest = self.seconds(gap, dense=True) / max(job_seconds, DENSE_JOB_SECONDS)
        jobs = busy * math.ceil(max(seconds / job_seconds, longest) / busy)
        mocks = mocks_per_job or min(
            MAX_MOCKS_PER_JOB,
            gap.mocks.size if self.covariance else math.ceil(gap.mocks.size / jobs),
        )
        # Once there are several mocks to a job, rounding is no reason to cut the partitions.
        ranges = max(1, round(jobs / math.ceil(gap.mocks.size / mocks)))
        partitions = partitions_per_job or min(
            MAX_PARTITIONS_PER_JOB, math.ceil(gap.partitions.size / ranges)
        )
        return gap.tiles(mocks, partitions)

    def _seconds_per_partition(self, dense: bool) -> float:
        """Return the time of one R, to about a factor of two.

        With a covariance this is paid once for all the mocks of a pass, and each of those then
        adds a little. A `dense` matrix is one that is not blocks plus a few modes.
        """
        method, n = self.method or default_method(self.covariance), self.rows
        if method == "exact":
            return 2.5e-6 + 4e-9 * n
        if method in ("linear", "linear_blocks") and not self.covariance:
            return 1e-5 + 1e-8 * n
        if method == "linear":
            return 5e-6 + 8e-11 * n**2 if dense else 1e-6 + 4e-9 * n
        if method == "linear_blocks":
            return 2e-4 + 2e-9 * n**2 + 2e-12 * n**3
        return 2e-4 + 1e-6 * n


def check_accuracy(dataset: Mapping[str, Any], rows: int) -> float:
    """Return the time of the slow integrals."""
    return float(dataset["check_sample"] * (0.1 + 1e-4 * rows))


def figures(dataset: Mapping[str, Any], rows: int) -> float:
    """Return the time of the figures that every dataset gets."""
    return 5 + 1e-4 * rows


def _has_three_parameters(model: str | Mapping[str, Any] | None) -> bool:
    if isinstance(model, Mapping):
        return model.get("name") == "flat_w0wa" or len(model.get("bounds") or ()) > 2
    return model == "flat_w0wa"


def minutes_to_request(seconds: float, attempt: int) -> int:
    """Return a time limit: generous, since nodes differ, and doubled at each retry."""
    return math.ceil((5 + 4 * seconds / 60) * 2 ** (attempt - 1))


def megabytes_to_request(megabytes: float, attempt: int) -> int:
    """Return a memory limit, doubled at each retry."""
    return math.ceil(megabytes * 2 ** (attempt - 1))
