"""The programs in the manuals of releases, read from the repository's history."""

import re
import subprocess
from pathlib import Path

from .comparing import alarms
from .pages import ROOT, Example, read_examples
from .running import run_examples

RELEASES = {"0.1.0": "42dc81d", "0.2.0": "06ba001"}

# The first manual took these files for granted.
_FIRST_FILES = """
import numpy as np, scipy.io
draws = np.random.default_rng(0).normal(size=(2, 3, 30, 2)) @ [1, 1j]
scipy.io.savemat("H.mat", {"H": draws[..., 0]})
scipy.io.savemat("csi.mat", {"csi": 1e-3 * draws})
np.savez("fitted.npz", weights=[0.3, 0.7], means=[[-1], [2]], covariances=[[[0.5]], [[1.0]]])
"""


def _git(*arguments: str) -> str:
    return subprocess.check_output(["git", *arguments], cwd=ROOT, encoding="utf-8")


def released_files(release: str) -> list[str]:
    """The pages and example scripts of a release. Raises if the history does not reach it."""
    paths = _git("ls-tree", "-r", "--name-only", RELEASES[release]).splitlines()
    return [path for path in paths if re.fullmatch(r"README\.md|docs/.*\.md|examples/.*\.py", path)]


def released_programs(release: str, path: str) -> list[Example]:
    """The programs of one file, without those that need a cluster."""
    text = _git("show", f"{RELEASES[release]}:{path}")
    if path.endswith(".py"):
        return [Example("python", text, 0, is_heavy=False)]
    examples, _ = read_examples(_with_tagged_commands(text))
    examples = [example for example in examples if "--scheduler" not in example.code]
    if examples and release == "0.1.0":
        examples.insert(0, Example("python", _FIRST_FILES, 0, is_heavy=False))
    return examples


def _with_tagged_commands(page: str) -> str:
    """The first manual gave its blocks of commands no language."""

    def tagged(block: re.Match) -> str:
        has_command = re.search(r"^mixent ", block["body"], re.MULTILINE)
        return f"```sh\n{block['body']}```" if has_command and not block["tag"] else block[0]

    return re.sub(r"^```(?P<tag>\w*)\n(?P<body>.*?)^```$", tagged, page, flags=re.M | re.S)


def errors(examples: list[Example], folder: Path, name: str) -> list[str]:
    """The errors that the examples print and their page did not show. A crash is raised."""
    return [
        f"line {example.line}:\n{example.code}\n{printed}"
        for example, printed in zip(examples, run_examples(examples, folder, name), strict=True)
        if "Error" in alarms(printed) - alarms(example.shown.text if example.shown else "")
    ]
