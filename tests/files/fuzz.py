"""Damage valid files, and check that reading each ends in a result or an InputError.

    python -m tests.files.fuzz [--minutes 10] [--processes 2] [PARSER ...]

Each parser runs in a process of its own, under caps on memory and on the processor time of one
run. A run depends only on the parser and its number, so `--run N PARSER` repeats it.
"""

import argparse
import gzip
import io
import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tarfile
import tempfile
import time
import traceback
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr, suppress
from functools import cache, partial
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

from mixent import InputError, load_channel, load_constellation
from mixent.cli.flags.method import parse_method
from mixent.cli.flags.output import OutputFlags
from mixent.cli.flags.receiver import ReceiverFlags
from mixent.cli.flags.snr import parse_snr
from mixent.cli.resuming import earlier_run
from mixent.files import budget
from mixent.files.mixture import read_mixture
from mixent.files.selecting.selection import read_array, read_vector
from mixent.files.source import Source
from mixent.files.variables import read_variables

DATA = Path(__file__).parent / "data"
MEMORY_BYTES = 3 * 2**30
DECODED_BYTES = 2**25  # in place of 4 GiB, so that whatever a reader forgets to count shows
SECONDS_PER_RUN = 10
H = np.array([[1 + 0.5j, -0.002], [-1j, 3]])
WORDS = [
    *b"0 -1 1e999 1e308 -1e308 1e-320 nan inf 99999999999 20000 1,5 1D3 i".split(),
    *b", ; : [ ] { } ( ) \" ' # % !".split(),
    *b"null true end [] {} dB deg re im p label".split(),
    *(b"\n", b"\r", b"\t", b" ", b"\0", b"\xff\xfe", "\u2212\u0663\u00b2".encode()),
]
INTEGERS = [0, 1, 2, 5, 8, 14, 15, 255, 2**16, 2**24, 2**31 - 1, 2**31, 2**32 - 2, 2**32 - 1]
TOUCHSTONE_2 = (
    "[Version] 2.0\n# MHz Z DB R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    "[Number of Frequencies] 1\n[Reference] 50\n50\n[Matrix Format] Lower\n"
    "[Mixed-Mode Order] D1,2 C1,2\n[Network Data]\n1 3 10 -6 20\n2 30\n"
    "[Noise Data]\n1 2 3 4 5\n[End]"
)
META = {
    "global": {"core:datatype": "ci16_le", "core:num_channels": 2, "core:trailing_bytes": 4},
    "captures": [{"core:sample_start": 1, "core:header_bytes": 4}],
}
RUN = {"version": "1", "seed": 1, "points": 2, "snr_db": [0.0, 5.0]}
ROWS = [{"snr_db": snr_db, "value": 0.5, "raw": {"upper": 1}} for snr_db in RUN["snr_db"]]
RESULTS = json.dumps({"format_version": 1, "complete": True, "settings": RUN, "results": ROWS})
JOURNAL = f"{json.dumps({'format_version': 1, 'settings': RUN})}\n{json.dumps(ROWS[:1])}\n"
RECORDS = [{"label": f"{k:02b}", "re": k - 1.5, "im": k % 2, "p": 0.25} for k in range(4)]


def stored(*patterns):
    return [(p.name, p.read_bytes()) for pattern in patterns for p in sorted(DATA.glob(pattern))]


def typed(name, *texts):
    return [(name, text.encode()) for text in texts]


def written(name, write):
    write(file := io.BytesIO())
    return [(name, file.getvalue())]


def mat_files():
    variables = {
        "H": H,
        "s": {"a": scipy.sparse.csc_array(H), "t": "text"},
        "c": np.array([np.eye(2), "x"], object),
    }
    return [
        *written("f", lambda file: scipy.io.savemat(file, variables)),
        *written("f", lambda file: scipy.io.savemat(file, variables, do_compression=True)),
        *stored("octave/v?.mat", "labs/gm*.mat", "labs/lbin*.mat"),
    ]


def sigmf_archive(file):
    with tarfile.open(fileobj=file, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for suffix, data in (("meta", json.dumps(META).encode()), ("data", bytes(range(40)))):
            member = tarfile.TarInfo(f"a/a.sigmf-{suffix}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    file.truncate(2048)


def workbook(file):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["re", "im"], [1, 2.5], [3, "4"]):
        book.active.append(row)
    book.save(file)


def arrow_files():
    import pyarrow as pa
    from pyarrow import feather, parquet

    table = pa.Table.from_pylist(RECORDS)
    return [
        *written("f", lambda file: parquet.write_table(table, file)),
        *written("f", lambda file: feather.write_feather(table, file)),
    ]


# The parsers that are ours, with their valid inputs. One with no file name is typed.
OURS = {
    "table": lambda: [
        *stored("labs/*.csv", "labs/*.txt", "labs/*.mod", "faults/[aht]*.csv"),
        *typed(
            "f",
            'Title\nid;"a";b\nrx1;1,5;2+3i\nrx2;-0,5;(1,2)\n',
            "rx,tx,h_dB,h_deg\n0,0,-3,90\n1,0,0,10\n",
            "label,I,Q,p\n00,1,1,.25\n01,1,-1,.25\n10,-1,1,.25\n11,-1,-1,.25\n",
            "# re im\n" + "0.5 -inf\n1e-3 2\n" * 80,
            "0110\n1001\n",
        ),
    ],
    "literal": lambda: [
        *typed("", "H = [2 1; 1 1+0.5i];", "[[1. +2.j, 3], [4, -5e-1]]", "{{1. + 0.5*I, 2.*^-3}}"),
        *typed("f", "% note\n[1 2 ...\n3; 4 5 6]"),
        *stored("labs/*.m"),
    ],
    "json": lambda: typed(
        "f.json",
        json.dumps(RECORDS),
        "\n".join(map(json.dumps, RECORDS)),
        '{"H": {"re": [[1, 2]], "im": [[3, 4]]}, "s": [{"a": [1, "2j"]}, {"a": [3, 4]}]}',
        '[{"weight": 0.5, "mean": 0, "cov": 1}, {"weight": 0.5, "mean": 2, "cov": 1}]',
        '{"weights": [0.5, 0.5], "means": [[0, 1], [2, 3]], "cov": [1, 2]}',
    ),
    "touchstone": lambda: [
        *stored("labs/*.s?p", "faults/*.s?p"),
        *typed("f", TOUCHSTONE_2, "# Hz H RI R 50\n1 1 0 2 0 3 0 4 0\n1 1 2 3 4\n"),
    ],
    "matrix_market": lambda: [
        *stored("faults/*.mtx"),
        *written("f", lambda file: scipy.io.mmwrite(file, H + H.conj().T)),
        *written("f", lambda file: scipy.io.mmwrite(file, scipy.sparse.coo_array(H))),
        *typed("f", "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n"),
    ],
    "octave_text": lambda: stored("octave/text.txt", "octave/handles.txt", "labs/[cp]*e*.mat"),
    "octave_binary": lambda: stored("octave/*.bin"),
    "mat": mat_files,
    "samples": lambda: [
        ("f.cf32", H.astype("<c8").tobytes()),
        ("f.cu8", bytes(range(120, 136))),
        *typed("f.sigmf-meta", json.dumps(META)),
        *written("f.sigmf", sigmf_archive),
    ],
    "results": lambda: [
        *typed("f.json", RESULTS),
        *typed("f.json.resume", JOURNAL),
    ],
    "flags": lambda: typed(
        "",
        "-10:2.5:30,45 dB",
        "[0 1 3:5]",
        "kbest:k=50",
        "Sandwich(k=16, look_ahead='fitted')",
    ),
    "settings": lambda: typed(
        "",
        "table.csv:pick=1:end-1,[a b],header=yes,delimiter=comma",
        "table.csv:pick=[2 1],complex(2,3),row_names=no,angle=degrees",
        "stack.npz:var=H,pick=end:-1:1,:,2",
        "lane.s4p:pick=1:2:end,rx_ports=2-4,tx_ports=1,3",
    ),
}
# Formats that a library decodes.
OTHERS = {
    "numpy": lambda: [
        *written("f", lambda file: np.save(file, H)),
        *written("f", lambda file: np.savez(file, H=H, b=np.array(["01"]))),
        *written("f", lambda file: scipy.sparse.save_npz(file, scipy.sparse.csr_array(H), False)),
    ],
    "hdf5": lambda: [("f", gzip.decompress(data)) for _, data in stored("octave/*.h5.gz")],
    "xlsx": lambda: written("f", workbook),
    "arrow": arrow_files,
}


@cache
def valid_inputs(parser):
    return (OURS | OTHERS)[parser]()


def damaged(data, rng):
    """One to four changes, to bytes, to 32-bit integers, to words or to whole stretches."""
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(data) + 1)
        end = min(len(data), start + rng.choice([1, 4, 16, 200]))
        change = rng.randrange(7)
        if change == 0:
            end, new = start + 1, bytes([rng.randrange(256)])
        elif change == 1:
            start -= start % 4 * rng.randrange(2)
            end, new = start + 4, rng.choice(INTEGERS).to_bytes(4, "little")
        elif change in (2, 3) and (word := re.compile(rb"[\w.+-]+").search(data, start)):
            (start, end), new = word.span(), rng.choice(WORDS)
        elif change == 4:
            end, new = start, rng.choice(WORDS)
        elif change == 5:
            new = data[start:end] * rng.choice([0, 0, 2, 50])
        else:
            end, new = rng.choice(
                [(len(data), b""), (start, data[rng.randrange(start + 1) :][:30])]
            )
        data = data[:start] + new + data[end:]
    return data


def prepare_folder():
    """Write the files that settings and SigMF's metadata refer to."""
    Path("f.sigmf-data").write_bytes(bytes(range(40)))
    Path("table.csv").write_text("t,a_re,a_im,b_mag,b_phase\n5,1,2,3,4\n7,5,6,7,8\n9,1,0,1,0\n")
    np.savez("stack.npz", H=np.ones((2, 3, 4)))
    shutil.copy(DATA / "faults" / "lane.s4p", "lane.s4p")


def run(parser, number):
    """Read one damaged input in every way, in a prepared folder. Gives the count of results."""
    rng = random.Random(f"{parser} {number}")
    name, data = rng.choice(valid_inputs(parser))
    data = damaged(data, rng)
    if name:
        Path(name).write_bytes(data)
    # Damage could turn typed text into the name of any file. This keeps it in the folder.
    text = name or re.sub(r"[/\\~]", "", data.decode(errors="replace"))
    results = 0
    with warnings.catch_warnings(record=True) as caught, suppress(InputError):
        warnings.simplefilter("always")
        own = {"settings": _settings, "flags": _flags, "results": _results}.get(parser)
        for read in own(text) if own else _loaders(text, rng):
            with suppress(InputError):
                read()
                results += 1
    for warning in caught:
        assert warning.category is not RuntimeWarning, warning
    return results


def _loaders(location, rng):
    names = list(read_variables(Source(location, infinite=True)))
    var = rng.choice(names) if names[1:] else None
    axes, ports = rng.choice([None, None, "rx,tx,batch", "batch"]), rng.choice([2, "1-2"])
    yield lambda: load_channel(location, var=var, axes=axes)
    yield rng.choice(
        [
            lambda: load_channel(location, rx_ports=ports, tx_ports=1, normalize=True),
            lambda: load_constellation(location, var=var),
            lambda: read_vector(Source(location, var)),
            lambda: read_array(Source(location, var, infinite=True, bits=True)),
            lambda: read_mixture(Source(location), None, None, False),
        ]
    )


def _settings(text):
    source = Source.parse(text, "FILE", "rx_ports", "tx_ports")
    yield lambda: load_channel(source.location, **source.typed)
    yield lambda: read_vector(source)


def _flags(text):
    yield lambda: parse_snr(text)
    yield lambda: parse_method(text)
    yield ReceiverFlags(of=text).keywords


def _results(name):
    """As --resume reads them, with the seed given or not."""
    Path("f.json.resume" if name == "f.json" else "f.json").unlink(missing_ok=True)
    for seed in (1, None):
        with redirect_stderr(io.StringIO()):
            flags = OutputFlags(output=Path("f.json"), resume=True)
            yield partial(earlier_run, flags, RUN | {"seed": seed})


def work(parser, first, seconds, folder):
    """Use that much of the processor. The run's number is on the disk, for when it kills us."""
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    budget.MAX_DECODED_BYTES = DECODED_BYTES
    os.chdir(folder)
    prepare_folder()
    number, end = first, time.process_time() + seconds
    while number == first or time.process_time() < end:
        Path("number").write_text(str(number))
        signal.setitimer(signal.ITIMER_PROF, SECONDS_PER_RUN)  # its default action kills
        try:
            run(parser, number)
        except Exception:
            traceback.print_exc(limit=-3)
            sys.exit(1)
        number += 1


def campaign(parser, start, seconds):
    """Start a new process after each failure. Gives the failures."""
    failures, first, used = [], start, 0
    with tempfile.TemporaryDirectory() as folder:
        while (left := seconds - used) > 0:
            call = f"from tests.files.fuzz import work; work{(parser, first, left, folder)!r}"
            process = subprocess.Popen([sys.executable, "-c", call])
            _, status, usage = os.wait4(process.pid, 0)
            status = process.returncode = os.waitstatus_to_exitcode(status)
            used += usage.ru_utime + usage.ru_stime
            first = int(Path(folder, "number").read_text()) + 1
            if status:
                failures.append(first - 1)
                how = signal.Signals(-status).name if status < 0 else "an exception"
                print(f"{parser}: run {first - 1} ended in {how}", flush=True)
    counts = f"{first - start:,} runs, {len(failures)} failures"
    print(f"{parser}: {counts}, in {used:.0f} s of processor time", flush=True)
    return failures


def main():
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("parsers", nargs="*", default=list(OURS), help=", ".join(OURS | OTHERS))
    arguments.add_argument("--minutes", type=float, default=10, help="of the processor, for each")
    arguments.add_argument("--processes", type=int, default=2)
    arguments.add_argument("--first", type=int, default=0, help="the number of the first run")
    arguments.add_argument(
        "--run", type=int, help="repeat one run, and leave its file in build/fuzz"
    )
    given = arguments.parse_args()
    if given.run is not None:
        os.makedirs("build/fuzz", exist_ok=True)
        return work(given.parsers[0], given.run, 0, "build/fuzz")
    with ThreadPoolExecutor(given.processes) as pool:
        each = partial(campaign, start=given.first, seconds=60 * given.minutes)
        failures = list(pool.map(each, given.parsers))
    sys.exit(any(failures))


if __name__ == "__main__":
    main()
