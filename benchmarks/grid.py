"""Time a grid of quantities, receivers, channels, sizes and constellations, slowest first.

The whole grid has thousands of cells, so a run takes a seeded sample of them. Run this module
itself to pick cells by a regular expression. It then only prints, and stores nothing.
"""

import argparse
import itertools
import re
import signal
import time
import warnings
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import mixent as mx
from benchmarks.common import CURVE, SEEDS, duration, forget_tables, heading, row
from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.rates import checked_rate

CELLS, PATIENCE = 160, 10.5  # seconds, after which a cell is stopped
TONES = 4096  # of a stack of 1x1 matrices, among which a precoder shares the power
TASKS = "curve", "snr", "outage", "precoder", "shaping"
SUBCARRIERS = 48  # of a stack, which gets one SNR in place of a curve
QUANTITIES = {"mi": "mutual_information", "gmi": "gmi", "mmse": "mmse", "ber": "bit_error_rate"}
QUANTITIES |= {"ser": "symbol_error_rate"}
QUANTITIES |= {"ngmi": "ngmi", "gaussian": "gaussian_bound", "exit": "exit_curve"}
PRIORS = 0, 0.25, 0.5, 0.75, 1  # of an EXIT curve, which gets one SNR
ERROR_RATES = "ber", "ser"
RECEIVERS = "joint", "separate", "ml", "lmmse", "zf", "sic"
SIZES = 1, 2, 4, 8, 16, 64  # streams, or one less than the taps of an ISI channel
FORMATS = "bpsk", "qpsk", "psk8", "qam16", "qam32", "shaped64", "scattered64", "qam256", "qam1024"


class Cell(NamedTuple):
    task: str
    quantity: str
    receiver: str
    kind: str
    size: int
    points: str

    def __str__(self):
        size = f"{self.size + 1} taps" if self.kind == "isi" else f"{self.size}x{self.size}"
        return " ".join([*self[:4], size, self.points])

    @property
    def has_meaning(self):
        is_rate = self.quantity in ("mi", "gmi", "ngmi", "gaussian")
        if self.task in ("precoder", "shaping"):
            kinds = ("matrix", "fading") if self.size > 1 else ("stack",)
            if self.task == "shaping":
                kinds = ("matrix", "fading", "isi") if self.points not in ("bpsk", "qpsk") else ()
            return (
                self.quantity in ("mi", "gmi") and self.receiver == "joint" and self.kind in kinds
            )
        return all(
            [
                self.task != "outage" or (self.kind == "fading" and is_rate),
                self.quantity not in ("mmse", "exit")
                or (self.task, self.receiver) == ("curve", "joint")
                or (self.task, self.quantity, self.receiver) == ("snr", "mmse", "joint"),
                self.receiver != "ml" or self.quantity in ERROR_RATES,
                self.receiver != "separate" or self.quantity == "mi",
                self.receiver == "joint" or self.size > 1 or self.kind == "isi",
            ]
        )

    def channel(self, seed):
        rng, points = np.random.default_rng(seed), constellation(self.points)
        model = mx.catalogue.rayleigh(self.size, self.size)
        if self.kind == "isi":
            taps = rng.normal(size=(self.size + 1, 2)) @ [1, 1j]
            return mx.ISIChannel(taps / np.linalg.norm(taps), points)
        if self.kind == "fading":
            return mx.FadingChannel(model, points)
        count = (TONES if self.task == "precoder" else SUBCARRIERS) * (self.kind == "stack")
        return mx.Channel([model(rng) for _ in range(count)] or model(rng), points)

    def run(self, seed, snr_db=None, **options):
        """Targets are half the entropy, an NGMI of 0.6, a BER of 1e-3 or a stream's MMSE of 0.1."""
        channel, options = self.channel(seed), {"rng": seed, "workers": 1, **options}
        half = sum(each.entropy for each in channel.constellations) / 2
        usual = 3 * constellation(self.points).entropy  # dB, at which most of the entropy arrives
        if self.task == "precoder":
            options["diagonal"] = self.kind == "stack"
            return mx.optimize_precoder(channel, usual - 3, self.quantity, **options).rate
        if self.task == "shaping":  # half a bit below the most, and symmetric where it can be
            options["entropy"] = np.log2(len(constellation(self.points))) - 0.5
            options["symmetric"] = self.points != "scattered64"
            return mx.optimize_constellation(channel, usual - 3, self.quantity, **options).rate
        if self.quantity == "exit":
            return mx.exit_curve(channel, usual if snr_db is None else snr_db, PRIORS, **options)
        if self.quantity == "ngmi":
            half = 0.6
        if self.quantity == "mmse":
            half = channel.streams / 10
        else:
            options["receiver"] = self.receiver
        if self.task == "snr":
            target = 1e-3 if self.quantity in ERROR_RATES else half
            return mx.required_snr(channel, target, self.quantity, **options)
        if self.task == "outage":
            return mx.outage_probability(channel, usual - 2, half, self.quantity, **options)
        if snr_db is None:
            snr_db = usual if self.kind == "stack" else CURVE
        if self.quantity == "gaussian":  # as the command does, since the function gives no interval
            rate = checked_rate(channel, "gaussian", options.pop("receiver"), among=["gaussian"])
            return estimate_over_snr(rate, snr_db, options)
        return getattr(mx, QUANTITIES[self.quantity])(channel, snr_db, **options)


@cache
def constellation(name):
    if name == "shaped64":
        return mx.Constellation.maxwell_boltzmann("qam64", 5)
    if name == "scattered64":  # as after geometric shaping, with no axes and no symmetry
        square, rng = mx.Constellation("qam64"), np.random.default_rng(0)
        moves = 0.04 * rng.normal(size=(64, 2)) @ [1, 1j]
        return mx.Constellation(square.points.ravel() + moves, labels=square.labels)
    return mx.Constellation(name)


def cells(count=CELLS, pattern="", seed=0):
    """A sample in which the joint receiver has as many cells as all others together."""
    axes = TASKS, QUANTITIES, RECEIVERS, ("matrix", "stack", "fading", "isi")
    every = map(Cell._make, itertools.product(*axes, SIZES, FORMATS))
    every = [cell for cell in every if cell.has_meaning and re.search(pattern, str(cell))]
    weights = np.array([1 + 2 * (c.receiver == "joint") for c in every], float)
    rng, count = np.random.default_rng(seed), min(count, len(every))
    return [every[k] for k in rng.choice(len(every), count, False, weights / weights.sum())]


@contextmanager
def time_limit(seconds):
    """Raise `TimeoutError` after this much of the processor's time."""

    def stop(*_):
        raise TimeoutError

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def measure(cell, seed, patience):
    """Seconds of the processor, and what to say of the result."""
    forget_tables()
    start = time.process_time()
    try:
        with time_limit(patience):
            result = cell.run(seed)
        answered = (name for name, note in (result.paths or {}).items() if note == "answered")
        note = ", ".join(answered) + ("" if np.all(result.converged) else " (not converged)")
    except TimeoutError:  # on a busy machine, the timer may run ahead of the clock
        return max(time.process_time() - start, patience), "stopped"
    except mx.InputError as error:
        note = f"refused: {error}"
    return time.process_time() - start, note


def main(count=CELLS, pattern="", seed=0, patience=PATIENCE):
    warnings.simplefilter("ignore", mx.ConvergenceWarning)
    rows = []
    for cell in cells(count, pattern, seed):
        rows.append((*measure(cell, SEEDS[0] + seed, patience), str(cell)))
    seconds = np.array([each[0] for each in rows])
    heading(f"{len(rows)} cells on one thread, with default options", "Time", "Cells")
    for limit in (0.1, 1, 3, 10):
        row(f"Under {limit} s", np.sum(seconds < limit))
    heading(f"Each cell, stopped after {patience:g} s", "Cell", "Time", "Answered by")
    for time_taken, note, name in sorted(rows, reverse=True):
        row(name, duration(time_taken), note)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.grid", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help='such as "curve gmi .* 4x4"')
    parser.add_argument("--cells", type=int, default=CELLS, help="the most cells to run")
    parser.add_argument("--seed", type=int, default=0, help="draws other cells and channels")
    parser.add_argument("--patience", type=float, default=PATIENCE, help="seconds for one cell")
    asked = parser.parse_args()
    with threadpool_limits(1):
        main(asked.cells, asked.pattern, asked.seed, asked.patience)
