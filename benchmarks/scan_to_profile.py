"""Time and peak memory for `dotgain fit` to turn a simulated 1200 ppi A4 scan into a profile and its report."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# A child starts with its parent's peak memory, so this process stays small and has another make the scan.
_MAKE_SCAN = """
from calibration.charts.build import make_chart, save_chart
from devices.mock.printer import mock_printer
from devices.mock.scanner import MockScanner

chart = make_chart("full")
save_chart(chart, "chart")
sheet = mock_printer("fat").print_page(chart.page_ink(0))
MockScanner(bits=8).save(sheet, "8.png")
MockScanner(bits=16).save(sheet, "16.tif")
"""


def run(arguments: list[str], folder: str) -> tuple[float, float]:
    """Seconds and peak GB of one Python process."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(arguments)} failed")
    return time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run(["-c", _MAKE_SCAN], folder)
        print("| Simulated 1200 ppi A4 scan | File, MB | Seconds | Peak memory, GB |\n|---|---|---|---|")
        for label, name in (("8-bit grey PNG", "8.png"), ("16-bit grey TIFF", "16.tif")):
            seconds, peak_gb = run(["-m", "dotgain", "fit", "chart", name, "-o", "profile.yaml"], folder)
            print(
                f"| {label} | {Path(folder, name).stat().st_size / 1e6:.0f} | {seconds:.1f} | {peak_gb:.2f} |"
            )


if __name__ == "__main__":
    main()
