# A rule for each check. The iR-PDF's are in scan.smk and summary.smk.
from irobust.checks import CHECKS, enabled, plan

SINGLE_JOB_CHECKS = [check for check in CHECKS if not check.top_level]


def check_files(names, folder="{dataset}"):
    return [result(f"{name}.{suffix}", folder) for name in names for suffix in ("json", "h5")]


def earlier_files(check):
    return lambda wildcards: check_files(plan.needed(check, dataset(wildcards)), wildcards.dataset)


def own_files(check):
    return lambda wildcards: without_braces(check.input_files(check.options(dataset(wildcards))))


def public_files(check):
    return lambda wildcards: [
        str(RETRIEVED / name) for name in check.public_files(check.options(dataset(wildcards)))
    ]


def task_settings(check):
    return lambda wildcards: plan.task_settings(check, dataset(wildcards))


def check_code(check):
    """A check's own code, and that of the `tests` among its options, which it repeats."""

    def digest(wildcards):
        names = [check.name, *check.options(dataset(wildcards)).get("tests", ())]
        return code("running.stages.outputs", *(f"checks.{name}.check" for name in names))(
            wildcards
        )

    return digest


def summary_settings(wildcards):
    own = dataset(wildcards)
    switches = {check.name: {"enabled": check in enabled(own)} for check in SINGLE_JOB_CHECKS}
    return {key: own[key] for key in (*RECORDED_KEYS, "name", "title")} | switches


def priority_of(check):
    """The chain of checks that ends in their figures is the longest, so it precedes the scans."""
    return 3 if check.figures or any(check.name in other.needs for other in CHECKS) else 1


def check_seconds(check):
    return lambda own, rows: check.seconds(check.options(own), rows, check.mocks(own))


for check in SINGLE_JOB_CHECKS:

    rule:
        name:
            check.name
        input:
            unpack(prepared_inputs),
            earlier=earlier_files(check),
            own=own_files(check),
            public=public_files(check),
        output:
            check_files([check.name]),
            [result(name) for name in check.tables],
        log:
            log_file(check.name),
        priority: priority_of(check)
        conda:
            ENVIRONMENT
        resources:
            mem_mb=memory,
            runtime=runtime(check_seconds(check)),
            work_seconds=seconds(check_seconds(check)),
        params:
            scan=scan_settings,
            task=task_settings(check),
            content=content_of(own_files(check)),
            code=check_code(check),
        script:
            "../scripts/check.py"
