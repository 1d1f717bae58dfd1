# For one machine: snakemake --workflow-profile workflow/profiles/default
cores: all
rerun-incomplete: true
# The jobs are short, and the default scheduler starts a solver for each choice.
scheduler: greedy
