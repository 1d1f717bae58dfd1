from irobust.running.stages.figures import of_ir_pdf
from irobust.running.stages.job import arguments, job

with job(snakemake.log[0]):
    of_ir_pdf(snakemake.input, snakemake.output, **arguments(snakemake.params))
