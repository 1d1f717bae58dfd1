"""What the workflow's first stage does with a matrix that a .dataset file names."""

import os
import shutil
from pathlib import Path

import numpy as np
from folders import CONFIG, Folder

CASES = Path(__file__).resolve().parents[1] / "fixtures" / "cases"
TARGET = "results/mine/catalogue.h5"


def test_a_named_matrix_is_followed_by_content_and_an_absurd_one_stops_the_run(tmp_path):
    folder = Folder(tmp_path)
    folder.path.mkdir()
    shutil.copy(CASES / "no_errors.txt", folder.path)
    (folder.path / "my.dataset").write_text("data_file = no_errors.txt\nmag_covmat_file = c.txt\n")
    config = CONFIG | {"datasets": {"mine": {"catalogue": "my.dataset"}}}
    matrix = folder.path / "c.txt"
    np.savetxt(matrix, 0.15**2 * np.eye(36))
    folder.run(TARGET, config=config)

    np.savetxt(matrix, 0.002**2 * np.eye(36))
    os.utime(matrix, (1e9, 1e9))
    done = folder.snakemake(TARGET, config=config)
    assert done.returncode != 0
    assert "--accept-any-chi2" in done.stdout
    assert not (folder.path / TARGET).exists()
