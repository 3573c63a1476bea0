import shutil

import numpy as np
import pytest
from PIL import Image

from calibration.regression.discovery import discover
from calibration.regression.running import run_suite
from calibration.regression.starter import init_suite
from firmware_sim import DotgainError
from tests.calibration.regression.suites import V1, contents, edit, failures, write_suite
from tests.calibration.scans import sheets


def copy(folder, *names):
    folder.mkdir(exist_ok=True)
    for name in names:
        (shutil.copytree if name == "chart" else shutil.copy)(V1 / name, folder / name)


def add_clutter(folder):
    noise = np.random.default_rng(0).integers(0, 256, (700, 900), np.uint8)
    Image.fromarray(noise).save(folder / "holiday.jpg")
    (folder / "cut.png").write_bytes((V1 / "mask.png").read_bytes()[:20])
    (folder / "notes.txt").write_text("Toner changed on Monday.\n")
    (folder / "costs.csv").write_text("item,price\ntoner,60\n")
    (folder / "ci.yaml").write_text("jobs: [")


def test_a_calibration_folder_gives_a_suite_that_passes(tmp_path):
    copy(tmp_path, "chart", "readings.txt", "dot-overlap.yaml", "curve.cal", "checkpoint.npz")
    copy(tmp_path / "later", "recording.jsonl", "mask.png")
    add_clutter(tmp_path)
    made = init_suite(tmp_path)
    # The profile misses by 5.4 L*, which is believed only of the sheet that it was fitted to.
    assert list(made.suite.cases) == [
        *("refit-readings", "predict-readings", "refit-recording"),
        *("dbs-with-dot-overlap", "score-mask", "ramp-with-mask"),
    ]
    assert made.suite.cases["refit-readings"]["yule_nielsen"] is True
    assert 7 < made.suite.cases["predict-readings"]["bounds"]["mean_error_lstar"] < 9
    moved = tmp_path.rename(tmp_path.with_name(f"{tmp_path.name} moved"))
    assert [case.status for case in run_suite(moved).cases] == ["passed"] * 6


def test_a_scan_is_found_by_its_marks_and_held_patch_by_patch(tmp_path):
    copy(tmp_path, "chart", "dot-overlap.yaml")
    add_clutter(tmp_path)
    sheets.saved(tmp_path, sheets.codes(), name="img001.tif")
    assert [sheet.sources for sheet in discover(tmp_path).sheets] == [(tmp_path / "img001.tif",)]
    fields = {"kind": "predict", "chart": "chart", "sources": "img001.tif", "profile": "dot-overlap.yaml"}
    suite = write_suite(tmp_path, {"scan": fields | {"bounds": {"mean_error_lstar": 50}}})
    assert run_suite(suite, update=True).passed
    edit(suite, "kind: predict", "kind: predict\n    gamma: 2.0")
    (case,) = run_suite(tmp_path).cases
    assert case.simulated and failures(case)[0].startswith("img001.tif: patch A1 was")


@pytest.mark.parametrize("taken", ["suite.yaml", "suite.baselines"])
def test_nothing_is_overwritten(tmp_path, taken):
    copy(tmp_path, "mask.png")
    (tmp_path / taken).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(DotgainError, match=f"{taken}: already exists"):
        init_suite(tmp_path)
    assert contents(tmp_path) == before
    assert init_suite(tmp_path / "other.yaml").passed and run_suite(tmp_path / "other.yaml").passed


def test_a_folder_with_nothing_to_hold_is_refused(tmp_path):
    copy(tmp_path, "chart")
    add_clutter(tmp_path)
    with pytest.raises(DotgainError, match="holds nothing to make a suite from"):
        init_suite(tmp_path)
    assert not list(tmp_path.glob("suite*"))
