"""Rates from recordings: time and memory beside OptiCommPy, and how often the interval holds."""

import importlib.util
import tracemalloc
import warnings
from functools import partial

import numpy as np

import mixent as mx
from benchmarks.common import SEEDS, duration, heading, row, typical
from benchmarks.recorded_links import clean_recording, error_cases, option_cases, simulate

RUNS = 200


def value_and_peak(function):
    """The result, and the most memory that the call allocated."""
    tracemalloc.start()
    value = function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{value:.4f}", f"{peak / 1e6:,.0f} MB"


def as_captured(received):
    """With a delay, and a cycle slip half way."""
    late = np.r_[np.zeros((1234, 1)), received]
    late[len(late) // 2 :] *= 1j
    return late


def speed(counts=(10**6, 10**7)):
    heading(
        "Rates of recorded 64-QAM at 15 dB, on one thread",
        *("Symbols", "Rate", "Program", "Value", "Time", "Against mixent"),
        *("Against mixent, mending", "Data", "Peak beyond the data"),
    )
    for count in counts:
        rng = np.random.default_rng(SEEDS[0])
        sent, received = simulate(mx.Channel(1, "qam64"), 15, count, rng)
        raw, is_first = as_captured(received), count == counts[0]
        for metric in ("mi", "gmi") if is_first else ("gmi",):
            programs = {
                "mixent": ours(sent, received, metric),
                "mixent, mending a delay and a slip": ours(sent, raw, metric, mends=True),
            }
            if is_first and importlib.util.find_spec("optic"):
                programs["OptiCommPy"] = opticommpy(sent, received, metric)
            seconds = [typical(run, repeats=3 if is_first else 1) for run in programs.values()]
            for (name, run), own in zip(programs.items(), seconds, strict=True):
                ratios = (f"{own / each:.1f}x" for each in seconds[:2])
                data = f"{(sent.nbytes + received.nbytes) / 1e6:,.0f} MB"
                value, peak = value_and_peak(run)
                row(f"{count:,}", metric.upper(), name, value, duration(own), *ratios, data, peak)


def ours(sent, received, metric, mends=False):
    """All of the work: checking the arrays, looking along them, fitting, and scoring."""

    def run():
        recording = mx.Recording(sent, received, "qam64", align=mends, undo_slips=mends)
        return mx.achievable_rate(recording, metric, workers=1).value

    return run


def opticommpy(sent, received, metric):
    """It rescales its arguments in place, so it gets copies, which are made only once."""
    import numba
    from optic.comm.metrics import monteCarloGMI, monteCarloMI

    numba.set_num_threads(1)
    function = monteCarloMI if metric == "mi" else monteCarloGMI
    arguments = received.copy(), sent.copy(), 64, "qam"
    return lambda: float(np.ravel(function(*arguments))[0])


def cases():
    """Name, channel, the constellation as the recording is told it, SNR, symbols, noise memory."""
    energy = np.abs(mx.Constellation("qam64").points) ** 2
    shaped = mx.Constellation("qam64", probabilities=np.exp(-energy) / np.exp(-energy).sum())
    scalar, coupled = mx.Channel(1j, "qam16"), mx.Channel([[1, 0.5], [0.3j, 1]], "qpsk")
    return [
        ("16-QAM", scalar, "qam16", 10, 4000, 0),
        ("16-QAM, shortest", scalar, "qam16", 10, 100, 0),
        ("16-QAM, almost no signal", scalar, "qam16", -15, 4000, 0),
        ("16-QAM, almost no errors", scalar, "qam16", 18, 4000, 0),
        ("16-QAM", scalar, "qam16", 10, 4000, 0.9),
        ("16-QAM", scalar, "qam16", 10, 20_000, 0.99),
        ("16-QAM, errors in bursts", scalar, "qam16", 17, 20_000, 0.99),
        ("Shaped 64-QAM, law given", mx.Channel(1, shaped), shaped, 14, 4000, 0),
        ("Shaped 64-QAM, law measured", mx.Channel(1, shaped), "qam64", 14, 4000, 0),
        ("2x2 QPSK", coupled, "qpsk", 3, 400, 0),
        ("2x2 QPSK", coupled, "qpsk", 3, 4000, 0.9),
    ]


def count_coverage(name, channel, told, snr_db, count, memory, metric, runs):
    quantity = mx.mutual_information if metric == "mi" else mx.gmi
    truth = quantity(channel, snr_db, tol=0.001 * channel.streams, rng=SEEDS[0]).value
    rng, rates = np.random.default_rng(SEEDS[0]), []
    for _ in range(runs):
        recording = mx.Recording(*simulate(channel, snr_db, count, rng, memory), told)
        rate = mx.achievable_rate(recording, metric, rng=rng, workers=1)
        rates.append((rate.lower, rate.upper, rate.raw["lower"], rate.raw["fitting_cost"]))
    lower, upper, value, cost = np.array(rates).T
    held = np.mean((lower <= truth - cost) & (truth - cost <= upper))
    figures = np.mean(upper - lower) / 2, cost.mean(), truth - value.mean()
    cells = snr_db, f"{count:,}", memory, metric.upper(), f"{held:.1%}"
    row(name, *cells, *(f"{figure:.4f}" for figure in figures))


def coverage(runs=RUNS):
    heading(
        f"How often the 95% interval holds the model's rate less the cost of fitting, in {runs} "
        f"recordings ({runs // 6} for 12 modes)",
        *("Link", "SNR (dB)", "Symbols", "Noise correlation", "Rate", "Held"),
        *("Half-width", "Cost stated", "Mean shortfall"),
    )
    for case in cases():
        for metric in ("mi", "gmi"):
            count_coverage(*case, metric, runs)
    rng = np.random.default_rng(SEEDS[0])
    left, right = np.linalg.qr(rng.normal(size=(2, 12, 12, 2)) @ [1, 1j])[0]
    modes = mx.Channel(left * np.geomspace(0.7, 1.4, 12) @ right, "qam16")
    count_coverage("12 modes of 16-QAM", modes, "qam16", 11, 2000, 0, "mi", runs // 6)


def warnings_of(make):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        make()
    return [str(warning.message) for warning in caught]


def false_alarms(count=500):
    """Returns the share of clean recordings that draw a warning, as given and with both options."""
    heading(f"Warnings on {count} clean recordings", "Options", "Recordings with a warning")
    alarms = np.zeros(2, int)
    for seed in range(SEEDS[0], SEEDS[0] + count):
        arguments = clean_recording(np.random.default_rng(seed))
        for index, mends in enumerate((False, True)):
            make = partial(mx.Recording, *arguments, align=mends, undo_slips=mends)
            alarms[index] += bool(warnings_of(make))
    row("None", alarms[0])
    row("`align` and `undo_slips`", alarms[1])
    return alarms / count


def widths(lower, upper, value):
    """The mean half-width, and its excess: its ratio to 1.96 standard deviations of the values."""
    half_width = np.mean(upper - lower) / 2
    return half_width, half_width / (1.96 * value.std())


def coverage_with_options(runs=RUNS):
    """Returns, for each case, the shares that held and that lay above the truth, and the excess."""
    heading(
        f"The GMI with each option and fault, in {runs} recordings of 4,000 symbols",
        *("Case", "True GMI", "Mean rate", "Held", "Lower end above the truth"),
        *("Half-width", "Over the least possible"),
    )
    shares = {}
    for name, (make, demapper, truth, reachable) in option_cases().items():
        rng, rates = np.random.default_rng(SEEDS[0]), []
        for _ in range(runs):
            rate = mx.achievable_rate(make(rng), "gmi", demapper=demapper, rng=rng, workers=1)
            rates.append((rate.lower, rate.upper, rate.value, rate.raw["fitting_cost"]))
        lower, upper, value, cost = np.array(rates).T
        target = (reachable or truth) - cost
        held, too_high = np.mean((lower <= target) & (target <= upper)), np.mean(lower > truth)
        half_width, excess = widths(lower, upper, value)
        shares[name] = held, too_high, excess
        cells = f"{held:.1%}", f"{too_high:.1%}", f"{half_width:.3f}", f"{excess:.1f}x"
        row(name, f"{truth:.3f}", f"{value.mean():.3f}", *cells)
    return shares


def coverage_of_errors(runs=RUNS):
    """Returns, for each case, the share of intervals that held, and their excess."""
    heading(
        f"Counted errors of QPSK, in {runs} recordings of 20,000 symbols",
        *("Noise", "Rate", "True", "Mean count", "Held", "Half-width", "Over the least possible"),
    )
    shares = {}
    for name, (make, *truths) in error_cases().items():
        rng, rates = np.random.default_rng(SEEDS[0]), []
        for _ in range(runs):
            run = make(rng)
            each = (count(run, workers=1) for count in (mx.bit_error_rate, mx.symbol_error_rate))
            rates.append([(rate.lower, rate.upper, rate.value) for rate in each])
        kinds = zip(("BER", "SER"), truths, np.transpose(rates, (1, 2, 0)), strict=True)
        for kind, truth, (lower, upper, value) in kinds:
            held = np.mean((lower <= truth) & (truth <= upper))
            half_width, excess = widths(lower, upper, value)
            shares[name, kind] = held, excess
            cells = f"{held:.1%}", f"{half_width:.1e}", f"{excess:.1f}x"
            row(name, kind, f"{truth:.2e}", f"{value.mean():.2e}", *cells)
    return shares


def main():
    speed()
    false_alarms()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("ignore", mx.ConvergenceWarning)
        coverage()
        coverage_with_options()
        coverage_of_errors()
