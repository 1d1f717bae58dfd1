from irobust.running.stages.job import arguments, job
from irobust.running.stages.scan import scan_mocks
from irobust.scanning.chunks import Chunk

with job(snakemake.log[0]):
    files = snakemake.input
    chunk = Chunk.parse(snakemake.wildcards.partitions, snakemake.wildcards.mocks)
    scan_mocks(
        files.normalised, files.recipe, snakemake.output[0], chunk, **arguments(snakemake.params)
    )
