"""Imports only point down the layers, and importing the package is light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src" / "mixent"
HEIGHT = {"kernels": 0, "models": 1, "sampling": 2, "methods": 3, "quantities": 4}
HEIGHT |= {"files": 5, "plots": 5, "cli": 6}


def imported_folders(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in names:
            package, folder, *_ = [*name.split("."), "the whole package"]
            if package == "mixent" and folder != "__version__":
                yield folder


def test_the_folders_are_the_layers():
    assert {p.name for p in SOURCE.iterdir() if p.is_dir()} - {"__pycache__"} == set(HEIGHT)


@pytest.mark.parametrize("folder", HEIGHT)
def test_imports_point_down(folder):
    upward = [
        f"{path.name} imports {other}"
        for path in (SOURCE / folder).rglob("*.py")
        for other in imported_folders(path)
        if other != folder and HEIGHT.get(other, 5.5) >= HEIGHT[folder]
    ]
    assert not upward


def test_importing_loads_no_compiler_and_no_plotting():
    script = "import sys, mixent, mixent.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "llvmlite", "matplotlib", "scipy", "h5py", "distributed"} & set(loaded)
