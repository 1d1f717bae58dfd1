"""Tiling a scan into jobs, and guessing the size of the work."""

import gzip

import numpy as np
import pytest

from irobust.running.configuration import resolve
from irobust.running.planning import budget, sizes
from irobust.running.planning.budget import Workload
from irobust.scanning.chunks import DATA_NAME, MOCKS_NAME, Chunk, Span, plan, stored

UNION = Workload(rows=580, covariance=False, method="exact")
PANTHEON = Workload(rows=1701, covariance=True, method="linear")


def painted(chunks, shape):
    """Count how often each (mock, partition) is computed."""
    canvas = np.zeros(shape, int)
    for chunk in chunks:
        canvas[slice(*chunk.mocks), slice(*chunk.partitions)] += 1
    return canvas


def in_tiles_of(mocks, partitions):
    return lambda gap: gap.tiles(int(mocks), int(partitions))


@pytest.mark.parametrize("seed", range(20))
def test_any_history_of_runs_gives_an_exact_and_stable_tiling(seed):
    rng = np.random.default_rng(seed)
    disk = set()
    for _ in range(6):
        shape = rng.integers(1, 30, 2).tolist()
        whole = Chunk.whole(*shape)
        tiles = plan(whole, disk, in_tiles_of(*rng.integers(1, 15, 2)))
        assert sum(tile.area for tile in tiles) == whole.area
        assert (painted(tiles, shape) == 1).all()
        disk |= set(tiles)
        assert plan(whole, disk, in_tiles_of(1, 1)) == tiles


@pytest.mark.parametrize("seed", range(20))
def test_raising_either_count_computes_nothing_twice(seed):
    rng = np.random.default_rng(seed)
    disk, shape = set(), rng.integers(1, 20, 2)
    for _ in range(4):
        shape = shape + rng.integers(0, 12, 2)
        disk |= set(plan(Chunk.whole(*shape.tolist()), disk, in_tiles_of(*rng.integers(2, 15, 2))))
        assert (painted(disk, shape) == 1).all()


def test_only_well_named_files_count_as_chunks(tmp_path):
    for name in ("mocks_0-5_partitions_10-20.h5", "data_0-7.h5", "data_00-9.h5", "data_0-8xh5"):
        (tmp_path / name).touch()
    (tmp_path / ".data_7-9.h5.1234.partial").touch()
    assert stored(tmp_path, MOCKS_NAME) == [Chunk(Span(0, 5), Span(10, 20))]
    assert stored(tmp_path, DATA_NAME) == [Chunk(Span(0, 1), Span(0, 7))]


@pytest.mark.parametrize("mocks", [100, 101, 1000, 10_000])
def test_two_cores_get_equal_shares(mocks):
    jobs = UNION.divide(Chunk.whole(mocks, 50_000), budget.LOCAL_JOB_SECONDS, cores=2)
    assert len(jobs) % 2 == 0
    assert np.ptp([job.mocks.size for job in jobs]) <= 1


def test_little_work_is_one_job_however_many_cores():
    assert len(UNION.divide(Chunk.whole(20, 1000), budget.LOCAL_JOB_SECONDS, cores=64)) == 1


@pytest.mark.parametrize("work", [UNION, PANTHEON, Workload(100_000, False, "exact")])
def test_cluster_jobs_last_minutes(work):
    jobs = work.divide(Chunk.whole(100_000, 50_000), budget.CLUSTER_JOB_SECONDS)
    assert all(120 < work.seconds(job) < 900 for job in jobs)


def test_with_a_covariance_a_job_takes_every_mock():
    jobs = PANTHEON.divide(Chunk.whole(100, 500_000), budget.LOCAL_JOB_SECONDS, cores=2)
    assert len(jobs) >= 2
    assert {job.mocks for job in jobs} == {Span(0, 100)}


def test_no_job_is_endless_if_the_matrix_turns_out_to_be_dense():
    large = Workload(10_000, True, None)
    jobs = large.divide(Chunk.whole(1, 5_000_000), budget.CLUSTER_JOB_SECONDS)
    assert max(large.seconds(job, dense=True) for job in jobs) <= budget.DENSE_JOB_SECONDS


def test_explicit_job_sizes_are_upper_limits():
    jobs = UNION.divide(Chunk.whole(10, 1000), 60, mocks_per_job=5, partitions_per_job=300)
    assert {(job.mocks.size, job.partitions.size) for job in jobs} == {(5, 250)}


def test_requests_grow_with_the_work_and_on_retry():
    assert budget.minutes_to_request(600, 1) > 10 > budget.minutes_to_request(6, 1)
    assert budget.minutes_to_request(600, 2) == 2 * budget.minutes_to_request(600, 1)
    assert budget.megabytes_to_request(1000, 3) == 4000
    assert UNION.megabytes() < Workload(100_000, False, "exact").megabytes() < 4000


@pytest.mark.parametrize("form", ["csv", "csv.gz", "fits", "absent"])
def test_rows_are_guessed_from_the_file(tmp_path, form):
    path, count = tmp_path / f"table.{form}", 120_000
    text = b"0.51234,42.1234,0.151\n" * count
    if form == "fits":
        from astropy.table import Table

        Table({"z": np.zeros(count)}).write(path)
    elif form != "absent":
        path.write_bytes(gzip.compress(text) if form.endswith("gz") else text)
    settings = resolve({"datasets": {"a": {"catalogue": str(path)}}}).datasets["a"]
    expected = sizes.UNKNOWN_ROWS if form == "absent" else count
    assert sizes.rows(settings) == pytest.approx(expected, rel=0.01)
