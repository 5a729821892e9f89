"""Timing, tables and channel draws."""

import gc
import importlib.util
import time
from pathlib import Path

import numpy as np

import mixent as mx

SEEDS = range(1000, 1005)  # tuning used seeds below 100
RESULTS = Path(__file__).parent / "results"
CURVE = np.arange(-10, 31, 5)


def channel(spec, constellation, seed=SEEDS[0]):
    return mx.Channel(mx.catalogue.named_channel(spec, seed), constellation)


def timed(function, *arguments, **keywords):
    """Seconds taken, and the result."""
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - start, result


def typical(function, *arguments, repeats=5, **keywords):
    """The median seconds of a call, after one that compiles and warms the caches."""
    function(*arguments, **keywords)
    return float(np.median([timed(function, *arguments, **keywords)[0] for _ in range(repeats)]))


def forget_tables():
    """Empty mixent's caches, so that the next call pays for its tables as a first one does."""
    for each in gc.get_objects():
        if type(each).__name__ == "_lru_cache_wrapper":
            module = each.__wrapped__.__module__
            if module.startswith("mixent.") and not module.endswith((".cache", ".threads")):
                each.cache_clear()


def duration(seconds):
    for unit, scale in (("s", 1), ("ms", 1e3), ("us", 1e6)):
        if seconds * scale >= 1 or unit == "us":
            return f"{seconds * scale:,.{max(0, 2 - int(np.log10(seconds * scale)))}f} {unit}"


def heading(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def ratio_heading(title):
    heading(title, "Work", "Peer", "Peer's time", "Our time", "Ratio", "Range")


def ratio_row(work, peer, pairs):
    """`pairs` holds the peer's seconds and ours, for each draw."""
    theirs, ours = np.array(list(pairs)).T
    ratios = theirs / ours
    low, middle, high = (
        f"{x:,.{int(x < 100) + int(x < 10)}f}" for x in np.percentile(ratios, [0, 50, 100])
    )
    times = duration(np.median(theirs)), duration(np.median(ours))
    row(work, peer, *times, f"{middle}x", f"{low} to {high}")


def is_installed(module, package, work):
    """Say in the table if a peer is missing."""
    if importlib.util.find_spec(module) is None:
        row(work, f"not installed: pip install {package}", *[""] * 4)
        return False
    return True
