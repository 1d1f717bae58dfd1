"""Gross outliers: which rows they are, and whether the catalogue passes without them."""

from irobust.checks.base import Check, Settings

#: The tests are repeated without the outliers with no more than the default run's statistics.
_MOST_MOCKS, _MOST_PARTITIONS = 100, 50_000


def _tests(settings: Settings) -> Settings:
    """Return how to repeat each test. The bins and the data's further partitions play no part."""
    from irobust.checks import enabled

    tests = [check for check in enabled(settings) if check.test]
    reduced = {
        **settings,
        "mocks": min(settings["mocks"], _MOST_MOCKS),
        "mock_partitions": min(settings["mock_partitions"], _MOST_PARTITIONS),
        **dict.fromkeys(("bins", "partitions", "check_sample")),
    }
    return {
        "tests": {
            check.name: {"options": check.options(reduced), "mocks": check.mocks(reduced)}
            for check in tests
        }
    }


CHECK = Check(
    name="outliers",
    title="Gross outliers",
    needs=("pinpoint", "splits"),
    uses_mocks=False,
    more_options=_tests,
    # Usually there are none, but a job's time limit must allow for repeating the tests.
    seconds=lambda options, rows, mocks: 2 + 5e-3 * rows,
)
