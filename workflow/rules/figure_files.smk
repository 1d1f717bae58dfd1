# The files of the figures, and their places in `snakemake --report`.

from irobust.checks import check_named
from irobust.checks.plan import DATA_FIGURES, figures_of


def figure_paths(name, folder="{dataset}"):
    return [result(f"figures/{name}.{suffix}", folder) for suffix in ("png", "pdf")]


def figure_outputs(name, folder="{dataset}", kind=None):
    png, pdf = figure_paths(name, folder)
    own = f"../report/{kind or name}.rst"
    caption = own if Path(str(workflow.current_basedir), own).is_file() else None
    return [report(png, caption=caption, category=folder, labels={"figure": name}), pdf]


def report_images(wildcards):
    names = figures_of(dataset(wildcards))
    return [path for name in names for path in figure_paths(name, wildcards.dataset)]


def typography(wildcards):
    return {key: dataset(wildcards)["style"][key] for key in ("font", "font_size", "dpi")}
