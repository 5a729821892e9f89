"""Count how often 95% intervals hold the truth, for every quantity and route on awkward problems.

`python -m benchmarks.battery "mmse.*sparse"` runs only the cells whose names match.
"""

import sys

import numpy as np

from benchmarks.cells import all_cells
from benchmarks.cells.running import PROCESSES, counts, parser_of
from benchmarks.common import heading, row

RUNS = 200


def main(pattern="", runs=RUNS, seed=0, processes=PROCESSES):
    """Print a row for each cell, at its worst SNR. Returns the names of those that failed."""
    heading("Battery", "Cell", "Held", "Needed", "At", "Narrow", "Largest median width", "Faults")
    failed, least, times = [], 1.0, []
    for cell, count, seconds in counts(all_cells, seed, pattern, runs, processes):
        held, snr = count.held.min(), cell.points[count.held.argmin()]
        where = f"{snr:.3g} dB" if np.isfinite(snr) and held < count.runs else ""
        columns = count.needed, where, count.narrow.min(), f"{count.width.max():.2g}"
        row(cell.name, f"{held} of {count.runs}", *columns, ", ".join(count.faults))
        failed += [cell.name] * bool(count.faults)
        least = min(least, held / count.runs)
        times.append(seconds)
    print(f"\n{len(failed)} of {len(times)} cells failed. The least share held was {least:.1%}.")
    print(f"They took {sum(times):.0f} s of processor time.")
    return failed


if __name__ == "__main__":
    parser = parser_of("battery", __doc__)
    parser.add_argument("--runs", type=int, default=RUNS, help="independent runs in each cell")
    parser.add_argument("--seed", type=int, default=0, help="another seed draws other problems")
    sys.exit(bool(main(**vars(parser.parse_args()))))
