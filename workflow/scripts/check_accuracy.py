from irobust.running.stages.job import arguments, job
from irobust.running.stages.scan import check_accuracy

with job(snakemake.log[0]):
    check_accuracy(snakemake.input.normalised, snakemake.output[0], **arguments(snakemake.params))
