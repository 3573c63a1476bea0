import subprocess
import sys

from tests.interface import current, recorded


def test_nothing_released_has_gone():
    assert recorded() - current() == set()


def test_every_addition_is_deliberate():
    assert current() - recorded() == set(), "run: python -m tests.interface"


def test_help_imports_nothing_heavy():
    code = "import sys, dotgain.cli; dotgain.cli.build_app(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "numba", "pydantic", "matplotlib", "cv2", "scipy"} & set(modules.split())
