"""From a user's config to each dataset's settings."""

import dataclasses
import shutil

import pytest
import yaml

from irobust.checks.pinpoint.settings import PinpointSettings
from irobust.checks.splits.settings import SplitSettings
from irobust.cli.arguments import build_parser
from irobust.cli.settings import configure
from irobust.errors import InputError
from irobust.plots.style import Style
from irobust.running import configuration
from irobust.running.configuration import ROOT, resolve
from irobust.scanning.settings import SCAN_KEYS, ScanSettings

MINE = {"datasets": {"mine": {"catalogue": "mine.csv"}}}


def with_dataset(**own):
    return {"datasets": {"mine": own}}


def test_a_users_datasets_replace_the_default_ones():
    assert len(resolve({}).requested) == 2
    assert resolve(MINE).requested == ["mine"]


def test_the_short_default_run_does_not_shorten_a_users():
    assert resolve({}).datasets["des_example"]["partitions"] < 500_000
    assert resolve({"partitions": 9}).datasets["des_example"]["partitions"] == 9
    assert resolve(MINE).datasets["mine"]["partitions"] == 500_000


@pytest.fixture
def default_run(tmp_path, monkeypatch):
    """A config/config.yaml that the test may edit."""
    for folder in ("config", "workflow/schemas"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.setattr(configuration, "ROOT", tmp_path)
    return tmp_path / "config" / "config.yaml"


def test_the_default_runs_settings_reach_only_the_comparisons_of_its_own_datasets(default_run):
    default_run.write_text(yaml.safe_dump(MINE | {"seed": 7, "bao": "desi_dr2"}))
    pairs = {"comparisons": {"pair": {"a": "mine", "b": "mine"}}}
    for config, expected in ((pairs, (7, "desi_dr2")), (MINE | pairs, (1, None))):
        found = resolve(config)
        for own in (found.datasets["mine"], found.comparisons["pair"]):
            assert (own["seed"], own["bao"]) == expected


def test_the_default_run_may_name_data_folders(default_run):
    default_run.write_text(yaml.safe_dump(MINE | {"data_folders": ["tables"]}))
    assert resolve({}).data_folders == ["tables"]


def test_the_paper_has_the_papers_statistics_unless_told_otherwise():
    for name in ("union21", "union21_plus", "union21_eds"):
        own = resolve(MINE).datasets[name]
        assert (own["mocks"], own["partitions"], own["mock_partitions"]) == (100, 500_000, 50_000)
        assert resolve({"mocks": 20}).datasets[name]["mocks"] == 20


def test_a_dataset_overrides_single_keys_of_a_section_but_a_whole_model():
    config = with_dataset(simulate=50, pinpoint={"draws": 2000}, model={"name": "flat_lcdm"})
    config |= {"pinpoint": {"enabled": False}, "model": {"name": "polynomial", "degree": 3}}
    own = resolve(config).datasets["mine"]
    assert own["pinpoint"] == {"enabled": False, "draws": 2000, "max_mocks": 1000, "departure": 3}
    assert own["model"] == {"name": "flat_lcdm"}


def test_values_are_taken_as_they_were_meant():
    config = yaml.safe_load("""
        partitions: 5e3
        splits: {enabled: "false", steps: "4"}
        datasets: {2024: {catalogue: a.csv, exclude: [6968, 2003fa], z_min: 1e-2, title: 7}}
    """)
    own = resolve(config).datasets["2024"]
    assert own["partitions"] == own["mock_partitions"] == 5000
    assert type(own["partitions"]) is int
    assert (own["splits"]["enabled"], own["splits"]["steps"]) == (False, 4)
    assert (own["exclude"], own["z_min"], own["title"]) == (["6968", "2003fa"], 0.01, "7")


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"mokcs": 20}, "Unknown key 'mokcs'. Did you mean 'mocks'"),
        ({"pinpoint": {"enable": False}}, "'enable' in pinpoint. Did you mean 'enabled'"),
        (with_dataset(catalog="a.csv"), "'catalog' in datasets.mine. Did you mean 'catalogue'"),
        (with_dataset(simulate=50, inject={"cuont": 3}), "'cuont' in datasets.mine.inject"),
        ({"mocks": "many"}, "'mocks': 'many' is not of type"),
        ({"mocks": 2.5}, "'mocks'"),
        ({"partitions": 0}, "'partitions'"),
        ({"method": "exatc"}, "'method': 'exatc' is not one of"),
        ({"bins": {"fine": [0, 0.005]}}, "multiples of 0.01"),
        ({"datasets": {"mine": None}}, "'datasets.mine'"),
        (with_dataset(), "exactly one of"),
        (with_dataset(public="union21", simulate=50), "exactly one of"),
        (with_dataset(public="union21", covariance="c.txt"), "true or false"),
        (with_dataset(simulate=50, z_min=0.1), "'z_min' does not apply"),
        ({"datasets": {"../up": {"simulate": 50}}}, "cannot be called '../up'"),
        ({"datasets": {"paper": {"simulate": 50}}}, "cannot be called 'paper'"),
        ({"results": "a{b}"}, "--directory"),
    ],
)
def test_a_mistake_is_named(config, message):
    with pytest.raises(InputError, match=message):
        resolve(config)


def test_the_example_is_found_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = resolve({})
    for name in found.requested:
        assert found.datasets[name]["catalogue"] == str(ROOT / "resources/des_sn5yr.csv")


def test_every_path_may_start_at_the_home_folder(monkeypatch):
    """Snakemake does not expand ~ in the input of a rule."""

    def config(home):
        files = {key: f"{home}/{key}" for key in ("catalogue", "covariance", "metadata")}
        files |= {"exclude_file": f"{home}/names", "splits": {"lists": {"odd": f"{home}/odd"}}}
        pair = {"a": "mine", "b": "mine", "aliases": f"{home}/aliases"}
        return with_dataset(**files) | {
            "model": f"{home}/m.py:f",
            "systematic_model": {"function": f"{home}/s.py:g"},
            "constraint": f"{home}/c.yaml",
            "comparisons": {"pair": pair},
        }

    monkeypatch.setenv("HOME", "/home/me")
    assert resolve(config("~")) == resolve(config("/home/me"))


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda p: p.name)
def test_shipped_configs_are_valid(path):
    config = yaml.safe_load(path.read_text())
    assert resolve(config).requested == list(config["datasets"])


def test_the_schemas_defaults_are_the_librarys():
    own = resolve(MINE).datasets["mine"]
    splits = {key: value for key, value in own["splits"].items() if key != "enabled"}
    assert SplitSettings(**splits) == SplitSettings(lists={})
    assert PinpointSettings(**own["pinpoint"]) == PinpointSettings()
    assert Style(**own["style"]) == Style(shown_bins=[])
    assert {key: own[key] for key in SCAN_KEYS} == dataclasses.asdict(ScanSettings())


def test_every_key_is_documented():
    def names(schema):
        for key, part in schema.get("properties", {}).items():
            yield key
            yield from names(part)

    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())
    manual = (ROOT / "config/README.md").read_text()
    every = {*names(schema), *names(schema["$defs"]["dataset"])}
    assert [key for key in every if f"{key}`" not in manual] == []


def test_naming_a_model_keeps_the_options_that_were_set_for_it():
    line = "fit t.csv --model polynomial --set model.degree=3"
    _, settings = configure(build_parser().parse_args(line.split()))
    assert settings["model"] == {"name": "polynomial", "degree": 3}
