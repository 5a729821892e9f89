"""Run random problems beside their disguises and against brute force, and report what is wrong."""

import argparse
import multiprocessing
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits

from tests.disguise.judge import FAULTS, draw_problem, judge


def numbers(text):
    first, colon, end = text.partition(":")
    found = range(int(first or 0), int(end) if colon else int(first) + 1)
    if not found or found[0] < 0:
        raise ValueError(text)
    return found


def verdicts(chosen, processes):
    if processes == 1 or len(chosen) == 1:
        yield from map(judge, chosen)
        return
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(processes, context, threadpool_limits, (1,)) as pool:
        yield from pool.map(judge, chosen, chunksize=20)


def summary(found):
    faults, count = Counter(verdict.fault for verdict in found), len(found)
    slowest = max(found, key=lambda verdict: verdict.seconds)
    return "\n".join(
        [
            f"{count} problems, of which {sum(v.met_brute_force for v in found)} met brute force "
            f"and {sum(v.looks > 1 for v in found)} needed a second look.",
            f"Processor time: {1e3 * sum(v.seconds for v in found) / count:.0f} ms per problem, "
            f"and {slowest.seconds:.1f} s for the slowest, which is number {slowest.number}.",
            *(f"{fault:18}{faults[fault]}" for fault in FAULTS),
        ]
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.disguise", description=__doc__)
    parser.add_argument(
        "numbers",
        nargs="?",
        type=numbers,
        default=range(20_000),
        help="one problem's number, or FIRST:END without the end (default: 0:20000)",
    )
    parser.add_argument("--kind", help="only the kinds that match this pattern, such as 'gmi.*sic'")
    parser.add_argument("--processes", type=int, default=2, help="default: 2")
    arguments = parser.parse_args()
    chosen, found = arguments.numbers, []
    if arguments.kind:
        chosen = [n for n in chosen if re.search(arguments.kind, draw_problem(n).kind)]
    if not chosen or arguments.processes < 1:
        parser.error("nothing to run: no problem is of that kind, or there is no process")
    for verdict in verdicts(chosen, arguments.processes):
        found.append(verdict)
        if verdict.fault:
            print(verdict, end="\n\n", flush=True)
        if len(found) % 1000 == 0:
            print(f"{len(found)} of {len(chosen)} done", file=sys.stderr, flush=True)
    print(summary(found))
    return any(verdict.fault for verdict in found)


if __name__ == "__main__":
    sys.exit(main())
