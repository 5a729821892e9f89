"""Imports only point down the layers, modules keep to themselves, and importing is light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src" / "mixent"
LAYERS = [
    ["kernels"],
    ["base"],
    ["inputs", "plots"],
    ["search"],
    ["models"],
    ["results"],
    ["sampling"],
    ["metrics"],
    ["receivers"],
    ["methods"],
    ["evaluation"],
    ["recordings", "thresholds", "gradients"],
    ["optimize"],
    ["quantities"],
    ["files"],
    ["the whole package"],
    ["cli"],
]
HEIGHT = {folder: height for height, folders in enumerate(LAYERS) for folder in folders}
FOLDERS = sorted(set(HEIGHT) - {"the whole package"})
MODULES = {path: ast.parse(path.read_text("utf-8")) for path in sorted(SOURCE.rglob("*.py"))}
OF_PYTHON_ITSELF = {"_replace", "_asdict", "_fields", "_make", "_getframe", "_exit"}


def imported_folders(module):
    for node in ast.walk(module):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in names:
            package, folder, *_ = [*name.split("."), ""]
            if package == "mixent" and folder != "__version__":
                yield folder if folder in HEIGHT else "the whole package"


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in OF_PYTHON_ITSELF


def private_reaches(module):
    """Private names that are imported, or read from anything that the module does not define."""
    nodes = list(ast.walk(module))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    stored = [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)]
    own |= {getattr(node, "id", None) or getattr(node, "attr", None) for node in stored}
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if is_private(alias.name))
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls"):
            yield from filter(is_private, {node.attr} - own)


def patches(module):
    """Assignments to attributes of what other modules of ours define."""
    imports = [node for node in ast.walk(module) if isinstance(node, ast.ImportFrom)]
    imported = {alias.asname or alias.name for node in imports for alias in node.names}
    for node in ast.walk(module):
        is_stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if is_stored and ast.unparse(node.value) in imported:
            yield ast.unparse(node)


def test_the_folders_are_the_layers():
    assert sorted({path.relative_to(SOURCE).parts[0] for path in SOURCE.glob("*/*.py")}) == FOLDERS


@pytest.mark.parametrize("folder", FOLDERS)
def test_imports_point_down(folder):
    upward = [
        f"{path.name} imports {other}"
        for path, module in MODULES.items()
        if path.is_relative_to(SOURCE / folder)
        for other in imported_folders(module)
        if other != folder and HEIGHT[other] >= HEIGHT[folder]
    ]
    assert not upward


@pytest.mark.parametrize("find", [private_reaches, patches])
def test_modules_keep_to_themselves(find):
    assert not [(path.name, name) for path, module in MODULES.items() for name in find(module)]


def test_the_checks_see_what_they_are_for():
    module = ast.parse("from a import B, _c\nB.hook = channel._stack")
    assert list(private_reaches(module)) == ["_c", "_stack"]
    assert list(patches(module)) == ["B.hook"]


def test_importing_loads_no_compiler_and_no_plotting():
    script = "import sys, mixent, mixent.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    heavy = {"numba", "llvmlite", "matplotlib", "scipy", "h5py", "distributed", "torch", "skrf"}
    assert not heavy & set(loaded)
