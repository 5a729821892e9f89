"""Draw docs/figures/performance.png from the saved results: `python -m benchmarks.chart`."""

import matplotlib.pyplot as plt

from benchmarks.common import RESULTS
from mixent.plots.style import COLOURS

PATH = RESULTS.parents[1] / "docs" / "figures" / "performance.png"
UNITS = {"s": 1, "ms": 1e-3, "us": 1e-6}


def seconds(text):
    number, unit = text.split()
    return float(number.replace(",", "")) * UNITS[unit]


def main():
    lines = (RESULTS / "everyday.md").read_text("utf-8").splitlines()
    rows = [line.strip("| ").split(" | ") for line in lines if line.endswith("s |")]
    work, texts = zip(*sorted(rows, key=lambda cells: -seconds(cells[1])), strict=True)
    times = [seconds(text) for text in texts]
    figure, axes = plt.subplots(figsize=(9.5, 8.5), dpi=130, layout="constrained")
    axes.scatter(times, work, color=COLOURS[0])
    for name, time, text in zip(work, times, texts, strict=True):
        axes.annotate(text, (time, name), (8, 0), textcoords="offset points", va="center")
    axes.set(xscale="log", xlabel="Seconds on one thread", xlim=(min(times) / 2, 4 * max(times)))
    axes.grid(color="#E6E6E6")
    axes.set_axisbelow(True)
    figure.savefig(PATH)


if __name__ == "__main__":
    main()
