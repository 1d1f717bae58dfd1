# The files of the figures, and their places in `snakemake --report`.

from irobust.checks import check_named, enabled
from irobust.checks.plan import DATA_FIGURES, figures_of


def figure_paths(name, folder="{dataset}"):
    return [result(f"figures/{name}.{suffix}", folder) for suffix in ("png", "pdf")]


def figure_outputs(name, folder="{dataset}", kind=None):
    png, pdf = figure_paths(name, folder)
    own = f"../report/{kind or name}.rst"
    caption = own if Path(str(workflow.current_basedir), own).is_file() else None
    return [report(png, caption=caption, category=folder, labels={"figure": name}), pdf]


def datasets_by_drawn_checks():
    """Group the datasets by the checks that have figures, the iR-PDF aside."""
    groups = {}
    for name in dict.fromkeys([*CONFIGURATION.requested, *DATASETS]):
        checks = enabled(DATASETS[name])
        drawn = tuple(check.name for check in checks if check.figures and not check.top_level)
        groups.setdefault(drawn, []).append(name)
    return groups


def figures_with(checks):
    return [*DATA_FIGURES, *(name for check in checks for name in check_named(check).figures)]


def report_images(wildcards):
    names = figures_of(dataset(wildcards))
    return [path for name in names for path in figure_paths(name, wildcards.dataset)]


def shared_style(wildcards):
    """The keys of the style that all figures follow. The others are the iR-PDF's alone."""
    return {key: dataset(wildcards)["style"][key] for key in ("colour", "font", "font_size", "dpi")}
