"""The command up to where Snakemake would start: options, `fit`, and a user's mistakes."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import irobust
from irobust.cli import main
from irobust.cli.arguments import build_parser
from irobust.cli.options import KEY
from irobust.cli.settings import configure
from irobust.running.configuration import resolve

DOCS = Path(__file__).resolve().parents[2] / "docs"
LINE = "--model line.py:line --bound a=-10,10 --bound b=-10,10"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds a small catalogue and a model."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "irobust.cli.run.Snakemake.run", lambda *_: pytest.fail("Snakemake started")
    )
    sne = irobust.simulate(40, seed=3)
    rows = [f"sn{i},{z},{mu},{s}\n" for i, (z, mu, s) in enumerate(np.c_[sne.z, sne.mu, sne.sigma])]
    Path("sne.csv").write_text("name,z,mu,sigma\n" + "".join(rows))
    Path("short.csv").write_text("name,z,mu,sigma\n" + "".join(rows[:12]))
    Path("gap.csv").write_text("name,z,mu,sigma\n" + "".join(rows) + "odd,0.5,nan,0.1\n")
    Path("line.py").write_text("print('loading')\ndef line(x, a, b):\n    return a + b * x\n")
    np.save("c.npy", np.diag(sne.sigma**2) + 1e-4)
    Path("names.txt").write_text("sn1\nnobody\n")

    def command(line):
        try:
            code = main(shlex.split(line))
        except SystemExit as exit:
            code = exit.code
        return code, *capsys.readouterr()

    return command


def settings_of(line):
    return configure(build_parser().parse_args(shlex.split(f"run sne.csv --out o {line}")))[1]


@pytest.mark.parametrize(
    ("line", "n", "expected"),
    [
        ("SCPUnion2.1_mu_vs_z.txt", 580, (0.2791, 0.7250, 562.226)),
        ("DES-Dovekie_HD.csv", 1820, (0.2501, 0.4936, 1685.30)),
        (
            "DES-Dovekie_HD.csv --covariance DES-Dovekie_STAT+SYS.npz",
            1820,
            (0.2806, 0.5869, 1630.62),
        ),
    ],
)
def test_fit_gives_the_known_fits(command, monkeypatch, shared_data, line, n, expected):
    monkeypatch.chdir(shared_data)
    code, out, _ = command(f"fit {line} --json")
    fit = json.loads(out)
    assert (code, fit["n"], fit["dof"]) == (0, n, n - 3)
    assert list(fit["parameters"].values()) == pytest.approx(expected[:2], abs=3e-4)
    assert fit["chi2"] == pytest.approx(expected[2], abs=0.02)


def test_fit_of_a_users_model_and_columns_is_weighted_least_squares(command):
    x, error = np.linspace(-1, 1, 9), np.linspace(0.1, 0.3, 9)
    y = 1 + 2 * x + error * np.random.default_rng(1).normal(size=9)
    np.savetxt("xy.csv", np.c_[error, y, x], delimiter=",", header="u,v,w", comments="")
    code, out, _ = command(f"fit xy.csv {LINE} --column z=w --column mu=2 --column sigma=u --json")
    slope, intercept = np.polyfit(x, y, 1, w=1 / error)
    assert code == 0
    assert json.loads(out)["parameters"] == pytest.approx({"a": intercept, "b": slope}, abs=1e-4)


def test_fit_says_what_it_read_and_dropped(command):
    code, out, _ = command("fit gap.csv --drop-invalid --model flat_lcdm")
    assert code == 0
    for text in ("41 read, 40 used", "Column for mu: mu", "odd", "omega_m = ", "38 degrees"):
        assert text in out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("absent.csv", "absent.csv"),
        ("gap.csv", "row 41"),
        ("short.csv", "12"),
        ("sne.csv --covariance absent.cov", "absent.cov"),
        ("sne.csv --column mu=distance", "distance"),
        ("sne.csv --column mu", "NAME=VALUE"),
        ("sne.csv --column mu=a --column mu=b", "twice"),
        ("sne.csv --model wcdm", "flat_wcdm"),
        ("sne.csv --model line.py:line", "bounds"),
        ("sne.csv --model line.py:curve --bound a=0,1", "curve"),
        ("sne.csv --bound a=0,1", "bounds"),
        ("sne.csv --systematic-model cubic", "cubic"),
        ("sne.csv --method quick", "quick"),
        ("sne.csv --covariance c.npy --covariance-kind total --method exact", "independent errors"),
        ("sne.csv --min-size 1 --method linear", "min_size"),
        ("sne.csv --mocks 0", "mocks"),
        ("sne.csv --mocks many", "whole number"),
        ("sne.csv --cores 0", "at least one"),
        ("sne.csv --set mock=3", "Did you mean 'mocks'"),
        ("sne.csv --set bins.fine=[1,", "YAML"),
        ("sne.csv --set splits=3 --sweep z", "splits"),
        ("sne.csv --set results=elsewhere", "--out"),
        ("sne.csv --config absent.yaml", "absent.yaml"),
        ("sne.csv --config names.txt", "key: value"),
        ("sne.csv --sweep age", "age"),
        ("sne.csv --split-names names.txt", "nobody"),
        ("sne.csv --split-names absent.txt", "absent.txt"),
        ("sne.csv --profile nowhere", "nowhere"),
        ("sne.csv --out sne.csv", "it is a file"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(command, line, cause):
    before = set(Path().iterdir())
    code, out, err = command(f"run --out results {line}")
    assert (code, out) == (2, "")
    assert cause in err.partition("error: ")[2]
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize("option", ["--exclude-file", "--split-names", "--constraint"])
def test_a_run_refuses_a_pipe_for_any_file(command, option):
    reading, writing = os.pipe()
    os.close(writing)
    code, _, err = command(f"run sne.csv --out results {option} /dev/fd/{reading}")
    os.close(reading)
    assert code == 2
    assert f"fd/{reading} is a pipe" in err


def test_a_users_report_is_not_overwritten(command):
    Path("report.html").write_text("mine")
    code, _, err = command("run sne.csv --out .")
    assert code == 2
    assert "report.html, which irobust did not write" in err
    assert Path("report.html").read_text() == "mine"


def test_options_win_over_set_and_set_over_the_file(tmp_path):
    file = tmp_path / "my.yaml"
    file.write_text(
        "seed: 5\nmocks: 5\nmin_size: 5\ncolumns: {z: a, mu: b}\npinpoint: {draws: 5000}"
    )
    found = settings_of(
        f"--mocks 7 --set mocks=6 --set seed=6 --config '{file}' --column mu=3 --no-pinpoint "
        "--partitions 5e4 --set bins.coarse=[-20,-6,-4]"
    )
    assert [found[key] for key in ("min_size", "seed", "mocks", "partitions")] == [5, 6, 7, 50000]
    assert found["columns"] == {"z": "a", "mu": 3}
    assert (found["pinpoint"]["draws"], found["pinpoint"]["enabled"]) == (5000, False)
    assert found["bins"]["coarse"] == [-20, -6, -4]


def test_every_path_holds_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = settings_of(
        "--covariance c.npy --model m.py:f --bound a=0,1 --free-offset --systematic-model s.py:g "
        "--split-names odd.txt --split-by host --sweep mass"
    )
    here = tmp_path.resolve()
    assert (found["catalogue"], found["covariance"]) == (f"{here}/sne.csv", f"{here}/c.npy")
    assert found["model"] == {"function": f"{here}/m.py:f", "bounds": {"a": [0, 1]}, "offset": True}
    assert found["systematic_model"] == f"{here}/s.py:g"
    assert found["splits"]["lists"] == {"odd": f"{here}/odd.txt"}
    assert found["splits"]["values"] == ["default", "host"]
    assert found["splits"]["thresholds"] == ["default", "mass"]


@pytest.mark.parametrize("file", ["./line.py", "~/line.py", "a/..//line.py"])
def test_a_models_file_may_be_spelled_in_any_way(command, monkeypatch, tmp_path, file):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("a").mkdir()
    code, out, _ = command(f"fit sne.csv {LINE.replace('line.py', file)}")
    assert (code, out) == (0, command(f"fit sne.csv {LINE}")[1])


def test_a_name_that_starts_with_a_tilde_need_not_be_a_home_folder(command):
    Path("~no one.csv").write_text(Path("sne.csv").read_text())
    assert command("fit '~no one.csv'")[0] == 0
    assert command("compare '~no one.csv' sne.csv --out '~no one' --set style.dpi=50")[0] == 0
    assert Path("~no one", "summary.json").is_file()
    for absent in ("--bao '~no one.txt'", "--constraint '~no one.yaml'", "--model '~no one.py:f'"):
        assert command(f"fit sne.csv {absent}")[0] == 2


def options_of_run():
    commands = next(action for action in build_parser()._actions if action.dest == "command")
    return [action for action in commands.choices["run"]._actions if action.option_strings]


def test_options_set_real_keys_and_their_help_has_the_real_defaults():
    defaults = resolve({"datasets": {"a": {"catalogue": "a.csv"}}}).datasets["a"]
    for option in options_of_run():
        if option.dest.startswith(KEY):
            default = defaults[option.dest.removeprefix(KEY).partition(".")[0]]
            if type(default) is int:
                assert re.search(rf"default {default}\b", option.help), option.dest


def test_the_reference_shows_the_help_of_every_command_and_option():
    commands = next(action for action in build_parser()._actions if action.dest == "command")
    page = (DOCS / "reference" / "options.md").read_text().splitlines()
    assert [name for name in commands.choices if f"`irobust {name} --help`" not in page] == []
    assert [option.dest for option in options_of_run() if not option.help] == []


def test_the_manual_names_only_real_options():
    parser, prefixes = build_parser(), {"--a-", "--b-"}
    of_snakemake = {"--unlock", "--rerun-incomplete", "--forcerun", "--forceall"}
    commands = next(action for action in parser._actions if action.dest == "command")
    real = {name for each in commands.choices.values() for name in each._option_string_actions}
    for page in sorted(DOCS.glob("*.md")):
        text = page.read_text()
        shell = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
        assert set(re.findall(r"`(--[a-z][\w-]*)", text)) <= real | prefixes | of_snakemake, page
        for example in re.findall(r"^irobust (\w+ [^#>\n]*)", shell, re.MULTILINE):
            parser.parse_args(shlex.split(example))


def test_every_example_parses(command):
    texts = [command(f"{name} --help")[1] for name in ("", "fit", "run")]
    for text in [*texts, (DOCS / "command.md").read_text()]:
        examples = re.findall(r"^ *irobust (\w+ \S+\.\w+.*?)(?:  .*)?$", text, re.MULTILINE)
        assert examples
        for example in examples:
            configure(build_parser().parse_args(shlex.split(example)))


def test_version_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "irobust", "--version"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout == f"irobust {irobust.__version__}\n"
    assert not re.search(r"numpy|snakemake|astropy", done.stderr)
