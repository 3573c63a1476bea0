import json
from pathlib import Path

from PIL import Image


def test_the_folder_holds_what_scripts_rely_on(cli):
    result = cli("chart", "-o", "sheet", "--dpi", 300, "--paper", "letter", "--json").json
    index = json.loads(Path("sheet/chart.json").read_text())
    assert (index["dpi"], index["identity"], len(index["patches"])) == (300, result["identity"], 224)
    assert {"id", "page", "x", "y", "width", "height"} <= set(index["patches"][0])
    with Image.open(Path("sheet", index["pages"][0])) as page:
        assert (page.mode, page.size) == ("1", (2550, 3300))
    assert Path("sheet/chart.pdf").read_bytes().startswith(b"%PDF")


def test_a_wedge_takes_the_pipeline_s_options(cli):
    cli(
        "chart",
        "-o",
        "w",
        "--kind",
        "wedge",
        "-p",
        "literature",
        "--method",
        "bayer",
        "--no-compensation",
        "--steps",
        5,
    )
    wedge = json.loads(Path("w/chart.json").read_text())["wedge"]
    assert (wedge["method"], wedge["compensated"]) == ("bayer", False)


def test_a_refused_chart_leaves_nothing(cli):
    assert (
        "disagree"
        in cli("chart", "-o", "w", "--kind", "wedge", "-p", "literature", "--dpi", 300, status=2).err
    )
    assert not Path("w").exists()
