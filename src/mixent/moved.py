"""Earlier homes of the classes that pickles name, so that stored objects still open."""

import importlib
import sys

_MOVED = [
    ("models", "base", ["errors"]),
    ("models", "inputs", ["constellation", "noise"]),
    ("models", "search", ["alphabets", "batch", "exact_sum", "filters", "levels", "search_trees"]),
    ("models", "search", ["component_search", "components"]),
    ("files", "files.selecting", ["selection"]),
    ("methods", "methods.isi", ["bcjr"]),
    ("methods", "methods.listed", ["huber", "pairwise", "tree"]),
    ("methods", "methods.paper", ["dfs", "hd1", "k_best", "sa", "sdea"]),
    ("methods", "methods.integrals", ["grid", "quadrature"]),
    ("methods.records", "metrics", ["quantity"]),
    ("models", "recordings", ["recording"]),
    ("sampling", "results", ["estimate"]),
]


def alias_moved_modules() -> None:
    """Make each module importable by its earlier name too."""
    sys.modules["mixent.methods.records"] = importlib.import_module("mixent.metrics")
    for earlier, folder, names in _MOVED:
        for name in names:
            module = importlib.import_module(f"mixent.{folder}.{name}")
            sys.modules[f"mixent.{earlier}.{name}"] = module
    for name in ("bits", "fit", "symbols"):
        module = importlib.import_module("mixent.recordings.earlier_pickles")
        sys.modules[f"mixent.models.recorded.{name}"] = module
