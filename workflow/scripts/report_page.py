from pathlib import Path

from irobust.atomic import write_text
from irobust.report.page import render
from irobust.running.stages.job import job
from irobust.storage.documents import read_json

with job(snakemake.log[0]):
    images = map(Path, snakemake.input.images)
    pictures = {path.stem: path.read_bytes() for path in images if path.suffix == ".png"}
    page = render(read_json(snakemake.input.summary), pictures, snakemake.params.look)
    write_text(snakemake.output[0], page)
