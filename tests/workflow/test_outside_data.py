"""Outside data in `irobust run`: they follow their files' content, and touch no test."""

import json
import os
import shutil

import pytest

from irobust import fit, read_catalogue

BAO = "0.5 13.3 DM_over_rs\n0.5 22.6 DH_over_rs\n1.3 27.9 DM_over_rs\n2.3 {} DH_over_rs\n"


def test_new_bao_values_rerun_the_impact_and_no_test(command, local_run, table):
    shutil.copytree(local_run.out, command.out)
    command.stages = [flag for flag in command.stages if flag != "--no-impact"]
    scans, mean = command.chunks(), command.folder / "my_mean.txt"
    (command.folder / "my_cov.txt").write_text("0.04 0 0 0\n0 0.2 0 0\n0 0 0.1 0\n0 0 0 0.01\n")
    for value in (8.7, 8.2):
        mean.write_text(BAO.format(value))
        os.utime(mean, (1e9, 1e9))  # older than the results
        command.run("--bao", mean.name)
        impact = json.loads((command.out / "summary.json").read_text())["impact"]
        expected = fit(read_catalogue(table), "flat_w0wa", bao=mean)
        assert impact["whole"]["chi2"] == pytest.approx(expected.chi2, abs=1e-4)
        assert "my_mean.txt" in (command.out / "report.html").read_text()
    assert scans
    assert (command.chunks(), command.numbers()) == (scans, local_run.numbers())
    assert (command.out / "pulls.csv").is_file()
