"""Suites for tests: the example, and quick ones written on the spot."""

from pathlib import Path

import yaml

ROOT = Path(__file__).parents[3]
EXAMPLE = ROOT / "examples/suite"
V1 = ROOT / "tests/fixtures/formats/v1"
SCREEN = {"kind": "halftone", "target": "ramp", "width_mm": 4, "method": "bayer", "hold": "bits"}


def write_suite(folder, cases, **more):
    path = Path(folder, "suite.yaml")
    path.write_text(yaml.safe_dump({**more, "cases": cases}, sort_keys=False))
    return path


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new, 1))


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def failures(case):
    return [check.message for check in case.checks if check.failed]
