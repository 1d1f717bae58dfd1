# Paths, settings and resources, as the rules ask for them.
import math
import re
import sys
import time

from irobust.running.planning import budget, fingerprints, keys, sizes
from irobust.running.planning.aliases import without_braces
from irobust.read.releases import FILES, files_of
from irobust.scanning import chunks
from irobust.running.stages.findings import failures, findings
from irobust.scanning.settings import RECORDED_KEYS, SCAN_KEYS, SLOWDOWN
from irobust.storage.documents import read_json

DATASETS = CONFIGURATION.datasets
PAPER = CONFIGURATION.paper
PAPER_DATASETS = CONFIGURATION.paper_datasets
STARTED = time.time()
ENVIRONMENT = "../../envs/environment.yaml"
# Snakemake deletes an output before it makes it again, so files placed by hand stay outside.
RETRIEVED = Path("resources", "retrieved")


wildcard_constraints:
    dataset="|".join(map(re.escape, DATASETS)),


# Paths


def result(name, folder="{dataset}"):
    return str(RESULTS / folder / name)


def results_of(name, datasets):
    return [result(name, each) for each in datasets]


def log_file(name, folder="{dataset}"):
    return result(f"logs/{name}.log", folder)


# Settings


def dataset(wildcards):
    return DATASETS[wildcards.dataset]


def setting(key):
    return lambda wildcards: dataset(wildcards)[key]


def settings(names):
    return lambda wildcards: {key: dataset(wildcards)[key] for key in names}


def scan_settings_of(name):
    return {key: DATASETS[name][key] for key in SCAN_KEYS}


def scan_settings(wildcards):
    return scan_settings_of(wildcards.dataset)


# Inputs


def tables(wildcards):
    own = dataset(wildcards)
    public = files_of(own["public"], own["covariance"]) if own["public"] else ()
    return [str(RETRIEVED / name) for name in public] + without_braces(keys.input_files(own))


def model_files(wildcards):
    return without_braces(keys.model_paths(dataset(wildcards)))


def mock_inputs(wildcards):
    return {
        "normalised": result("normalised.h5", wildcards.dataset),
        "recipe": result("mocks.h5", wildcards.dataset),
        "models": model_files(wildcards),
    }


def prepared_inputs(wildcards):
    return {"catalogue": result("catalogue.h5", wildcards.dataset), **mock_inputs(wildcards)}


def data_chunks(wildcards):
    whole = chunks.Chunk.whole(1, dataset(wildcards)["partitions"])
    return planned(wildcards, whole, chunks.DATA_NAME, rules.scan_data)


def mock_chunks(wildcards):
    whole = chunks.Chunk.whole(dataset(wildcards)["mocks"], dataset(wildcards)["mock_partitions"])
    return planned(wildcards, whole, chunks.MOCKS_NAME, rules.scan_mocks)


def cores_for(name):
    """Datasets that run together share the cores, since each more job builds the tables again."""
    together = CONFIGURATION.requested if name in CONFIGURATION.requested else PAPER_DATASETS
    return math.ceil((workflow.resource_settings.cores or 1) / len(together))


def planned(wildcards, whole, template, maker):
    """Return the files of a scan: those on disk that fit, and new ones for the rest."""
    own, local = dataset(wildcards), workflow.local_exec
    limits = (
        own["job_seconds"] or (budget.LOCAL_JOB_SECONDS if local else budget.CLUSTER_JOB_SECONDS),
        cores_for(wildcards.dataset) if local else 1,
        own["mocks_per_job"],
        own["partitions_per_job"],
    )
    # The rule's own output has the prefix that an importing workflow may have added.
    folder = Path(maker.output[0].replace("{dataset}", wildcards.dataset)).parent
    tiles = chunks.plan(
        whole,
        chunks.stored(folder, template),
        lambda gap: budget.Workload.of(own).divide(gap, *limits),
    )
    return [result(f"chunks/{tile.name(template)}", wildcards.dataset) for tile in tiles]


# What else a result depends on. As params, these rerun a job whatever the files' dates are.


def content_of(files):
    return lambda wildcards: fingerprints.of_files(files(wildcards))


def code(*modules):
    return lambda wildcards: fingerprints.of_code(*(f"irobust.{name}" for name in modules))


def fingerprint(name):
    """All that a dataset's scans depend on, besides their own sizes."""
    own = DATASETS[name]
    return fingerprints.of_all(
        {key: own[key] for key in (*keys.PREPARE_KEYS, *SCAN_KEYS)},
        [*keys.input_files(own), *keys.model_paths(own)],
        ["irobust.running.stages.prepare", "irobust.running.stages.scan"],
    )


def is_outdated(name, alone):
    """Say whether a dataset on disk was prepared from anything else, whatever Snakemake thinks.

    Its records know nothing of what a model reads, and a results folder that was moved has lost
    them. The fingerprint can stand in for them only if this workflow runs `alone`, since one that
    imports it may give the rules other params.
    """
    files = {
        key: Path(str(file).format(dataset=name)) for key, file in rules.prepare.output.items()
    }
    if not files["catalogue"].exists():
        return False
    recorded = files["fingerprint"].read_text().strip() if files["fingerprint"].exists() else None
    if alone and recorded != fingerprint(name):
        return True
    if not keys.model_paths(DATASETS[name]):
        return False
    from irobust.running.predictions import unchanged  # slow to import, and seldom needed

    models = {key: DATASETS[name][key] for key in keys.MODEL_KEYS}
    return not unchanged(models, files["normalised"], files["recipe"])


def outdated(alone):
    """Return the files that must be made again if this run needs them.

    Those are the outdated catalogues, and the comparisons that use a user's model, which are short.
    """
    catalogue, page = str(rules.prepare.output.catalogue), str(rules.comparison.output.page)
    files = [catalogue.format(dataset=name) for name in DATASETS if is_outdated(name, alone)]
    for name, own in COMPARISONS.items():
        if any(map(keys.model_paths, (own, DATASETS[own["a"]], DATASETS[own["b"]]))):
            files.append(page.format(comparison=name))
    return files


# Resources


def workload(wildcards):
    return budget.Workload.of(dataset(wildcards))


def estimated(estimate, wildcards):
    return estimate(dataset(wildcards), sizes.rows(dataset(wildcards)))


def memory(wildcards, attempt):
    return budget.megabytes_to_request(workload(wildcards).megabytes(), attempt)


def seconds(estimate):
    return lambda wildcards: math.ceil(budget.START_SECONDS + estimated(estimate, wildcards))


def runtime(estimate):
    return lambda wildcards, attempt: budget.minutes_to_request(
        estimated(estimate, wildcards), attempt
    )


def scan_seconds(wildcards, dense):
    chunk = chunks.Chunk.parse(wildcards.partitions, wildcards.get("mocks", "0-1"))
    return math.ceil(budget.START_SECONDS + workload(wildcards).seconds(chunk, dense))


def chunk_seconds(wildcards):
    return scan_seconds(wildcards, dense=False)


def refined_runtime(wildcards, input, attempt):
    """A scan's time limit allows for the refinement that the accuracy check has called for."""
    checked = read_json(input.accuracy) if Path(input.accuracy).exists() else {}
    slowdown = SLOWDOWN.get(checked.get("refinement"), 1)
    work = chunk_seconds(wildcards) - budget.START_SECONDS
    seconds = max(scan_seconds(wildcards, dense=True), slowdown * work)
    return budget.minutes_to_request(seconds, attempt)


# The last words of a run


def print_findings():
    print(findings(file for job in workflow.dag.jobs for file in job.output), flush=True)


def print_failures():
    logs = (log for job in workflow.dag.jobs for log in job.log)
    print(failures(logs, STARTED), file=sys.stderr, flush=True)
