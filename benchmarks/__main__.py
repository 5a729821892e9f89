"""Run the named benchmarks, or all of them, and write their tables to benchmarks/results."""

import argparse
import importlib
import io
import os
import platform
import sys
import warnings
from contextlib import redirect_stdout
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

import mixent as mx
from benchmarks.common import RESULTS

SECTIONS = [
    "speed",
    "everyday",
    "grid",
    "choices",
    "threads",
    "listed",
    "responses",
    "gradients",
    "torch_step",
    "shaping",
    "recordings",
    "text",
    "kernels",
    "avx2",
    "growth",
    "hard",
    "curves",
    "knee",
    "replica",
    "scale",
    "coverage",
    "receivers",
    "outages",
    "error_rates",
    "battery",
]


class Echo(io.StringIO):
    """Keeps what is printed, and shows it meanwhile."""

    def __init__(self, screen):
        super().__init__()
        self.screen = screen

    def write(self, text):
        print(text, end="", file=self.screen, flush=True)
        return super().write(text)


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    sections = parser.parse_args().sections or SECTIONS
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    packages = f"mixent {mx.__version__}, numpy {version('numpy')}, numba {version('numba')}"
    machine = (
        f"{processor()}, {os.cpu_count()} cores; Python {platform.python_version()}, {packages}"
    )
    print(machine)
    warnings.simplefilter("ignore", mx.ConvergenceWarning)
    for section in sections:
        module = importlib.import_module(f"benchmarks.{section}")
        with threadpool_limits(1), redirect_stdout(Echo(sys.stdout)) as tables:
            module.main()
        header = f"Written by `python -m benchmarks {section}` on {machine}.\n"
        (RESULTS / f"{section}.md").write_text(header + tables.getvalue(), "utf-8")


if __name__ == "__main__":
    main()
