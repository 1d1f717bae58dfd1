# snakemake --workflow-profile workflow/profiles/slurm, or irobust run ... --profile slurm.
# A value that starts with ? is Python. docs/cluster.md explains the rest.
__use_yte__: true
__definitions__:
  - from os import environ

__variables__:
  # The one place for your account and partition. Export these two variables, or write the names
  # here, as in `account: cosmology`. With neither, you get your default account and the default
  # partition.
  account: ?environ.get("SBATCH_ACCOUNT")
  partition: ?environ.get("SBATCH_PARTITION")

executor: slurm
jobs: 100
# Small steps and downloads run on the submitting node, which others share.
local-cores: 2
# The rules double their memory and time at each attempt.
retries: 2
rerun-incomplete: true
# How long a shared file system may take to show a finished job's output.
latency-wait: 60
slurm-init-seconds-before-status-checks: 10

default-resources:
  # For a rule that states none of its own.
  mem_mb: 2000 * 2 ** (attempt - 1)
  runtime: 30 * 2 ** (attempt - 1)
  ?if account:
    slurm_account: ?repr(str(account))
  ?if partition:
    slurm_partition: ?repr(str(partition))
