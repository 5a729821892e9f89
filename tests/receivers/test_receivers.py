import pickle
from concurrent.futures import Executor, Future

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive_receivers import Experiment, total

import mixent as mx

H = np.array([[1, 0.6j, 0.3], [0.4, 1, -0.7], [0.2j, 0.5, 0.9]])
CHANNEL = mx.Channel(H, "qam4")
RECEIVERS = ["joint", "separate", "lmmse", "zf", "sic"]
SHAPED = mx.Constellation("pam4", probabilities=[0.1, 0.2, 0.3, 0.4])
ON_OFF = mx.Constellation([0, 1], probabilities=[0.9, 0.1], labels=[[0], [1]])
COLOURED = np.array([[1, 0.4j, 0], [-0.4j, 2, 0.3], [0, 0.3, 0.7]])
# Each is a matrix, its streams, an SNR and the noise.
AWKWARD = {
    "mixed": (naive.rayleigh(3, 3, 1), ["qam16", "bpsk", "psk8"], 9, {"noise_cov": COLOURED}),
    "shaped": (naive.rayleigh(3, 3, 2).real, [SHAPED, ON_OFF, SHAPED], 12, {"noise": "real"}),
    "wide": (naive.rayleigh(1, 3, 3), ["qam4", "qam4", "bpsk"], 15, {}),
}


def awkward(name, count=20_000):
    matrix, streams, snr, noise = AWKWARD[name]
    channel = mx.Channel(matrix, streams, **noise)
    real, cov = "noise" in noise, noise.get("noise_cov")
    return channel, snr, Experiment(matrix, channel.constellations, snr, count, real, cov)


def assert_terms_fit(result, rates, streams):
    """`rates` has the samples of each of the `streams`. All others must be 0."""
    assert naive.agrees(result, *total(rates))
    slack = 4 * rates.std(axis=0) * np.hypot(len(rates) ** -0.5, (result.samples or 1e9) ** -0.5)
    assert (np.abs(result.by_stream[streams] - rates.mean(axis=0)) <= slack + 0.005).all()
    assert not np.delete(result.by_stream, streams).any()


@pytest.mark.parametrize(
    ("keywords", "bits"),
    [
        ({"receiver": "joint"}, 5.539),
        ({"receiver": "separate"}, 5.508),
        ({"receiver": "lmmse"}, 5.395),
        ({"receiver": "zf"}, 5.347),
        ({"of": [0]}, 1.776),
        ({"of": [0], "given": [2]}, 1.778),
    ],
    ids=str,
)
def test_reference_values(keywords, bits):
    """From exact densities at 2 million samples."""
    result = mx.mutual_information(CHANNEL, 5, tol=0.004, rng=1, **keywords)
    assert naive.agrees(result, bits, 0.001)


def test_spatial_modulation():
    """The values are from the tests of IMToolkit, and good to 0.006 bit."""
    points = np.kron(np.eye(2), mx.Constellation("qam4").points[:, None])
    link = mx.FadingChannel(mx.catalogue.rayleigh(1, 2), mx.Constellation(points))
    result = mx.mutual_information(link, [-10, 0, 10, 20], method="exact", tol=0.025, rng=1)
    assert naive.agrees(result, [0.135, 0.888, 2.321, 2.909], 0.003)


@pytest.mark.parametrize("bits", [False, True])
@pytest.mark.parametrize("name", AWKWARD)
def test_linear_receivers_match_the_textbook(name, bits):
    channel, snr, experiment = awkward(name)
    quantity = mx.gmi if bits else mx.mutual_information
    for receiver in ["lmmse", "sic"] + ["zf"] * (name != "wide"):
        for subset in ({}, {"of": [0, 2]}, {"of": [2], "given": [0]}):
            result = quantity(channel, snr, receiver=receiver, tol=0.02, rng=1, **subset)
            rates = experiment.linear(receiver, bits=bits, **subset)
            assert_terms_fit(result, rates, subset.get("of", [0, 1, 2]))


@pytest.mark.parametrize("name", AWKWARD)
def test_ideal_receivers_match_brute_force(name):
    channel, snr, experiment = awkward(name, 5000)
    options = {"tol": 0.02, "rng": 1}
    separate = mx.mutual_information(channel, snr, receiver="separate", **options)
    assert_terms_fit(separate, experiment.ideal([[0], [1], [2]]), [0, 1, 2])
    pair = mx.mutual_information(channel, snr, of=[2, 0], **options)
    assert naive.agrees(pair, *total(experiment.ideal([[0, 2]])))
    assert (pair.streams, pair.by_stream) == (2, None)
    bitwise = mx.gmi(channel, snr, of=[2], given=[1], **options)
    assert_terms_fit(bitwise, experiment.ideal([[2]], given=[1], bits=True), [2])


@pytest.mark.parametrize(
    "keywords", [{"of": [0, 1]}, {"of": [0]}, {"receiver": "separate"}], ids=str
)
@pytest.mark.parametrize("format", ["qam4", "psk8"])
def test_a_tiny_search_still_brackets_the_rate(keywords, format):
    channel = mx.Channel(naive.rayleigh(2, 3, 4), format)
    exact = mx.mutual_information(channel, 6, method="exact", tol=0.02, rng=1, **keywords)
    rough = mx.mutual_information(
        channel, 6, method=mx.Sandwich(2), samples=8000, rng=1, **keywords
    )
    assert naive.agrees(rough, exact.value, exact.stderr, width=3)
    slack = 4 * np.hypot(exact.stderr, rough.stderr)
    assert rough.raw["lower"] - slack < exact.value < rough.raw["upper"] + slack


@pytest.mark.parametrize(
    "keywords",
    [
        {"receiver": "sic"},
        {"receiver": "sic", "method": "exact"},
        {"receiver": "separate"},
        {"of": [0, 2]},
    ],
)
def test_intervals_cover(keywords):
    """Each matrix of a stack has its own draws, so copies are repeated runs."""
    channel, snr, experiment = awkward("shaped", 50_000)
    groups = [[0, 2]] if "of" in keywords else [[0], [1], [2]]
    is_linear = keywords.get("receiver") == "sic"
    truth = experiment.linear_mean("sic").sum() if is_linear else total(experiment.ideal(groups))[0]
    copies = mx.Channel(np.tile(channel.H, (200, 1, 1)), channel.constellations, noise="real")
    runs = mx.mutual_information(copies, snr, tol=0.1, rng=1, **keywords)
    assert runs.converged.all()
    assert ((runs.lower <= truth) & (truth <= runs.upper)).mean() >= 0.93


def test_the_chain_rule_holds_beyond_brute_force():
    channel = mx.Channel(naive.rayleigh(12, 12, 5), "qam4")
    first, second, last = [0, 3, 4, 7, 8, 11], [5], [1, 2, 6, 9, 10]
    subsets = [{}, {"of": first}, {"of": second, "given": first}, {"given": first + second}]
    whole, *parts = (mx.mutual_information(channel, 4, tol=0.08, rng=1, **s) for s in subsets)
    assert all(result.converged for result in (whole, *parts))
    assert parts[-1].streams == len(last)
    assert sum(part.lower for part in parts) <= whole.upper
    assert sum(part.upper for part in parts) >= whole.lower


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("snr", [-25, 45])
def test_the_ends_of_a_curve_are_settled_by_certain_limits(name, snr):
    channel = awkward(name, 1)[0]
    for keywords in ({"receiver": "separate"}, {"of": [0, 2]}, {"of": [2], "given": [1]}):
        sure = mx.mutual_information(channel, snr, rng=2, **keywords)
        sampled = mx.mutual_information(channel, snr, samples=4000, rng=1, **keywords)
        assert sure.samples == 0 or (name, snr) == ("wide", 45)
        slack = 4 * np.hypot(sampled.stderr, sure.stderr) + 1e-6
        assert sure.converged
        assert sampled.raw["lower"] - slack <= sure.upper
        assert sampled.raw["upper"] + slack >= sure.lower
        if sure.by_stream is not None:
            assert sure.by_stream.sum() == pytest.approx(sure.value)
            assert sure.by_stream == pytest.approx(sampled.by_stream, abs=0.01)


def test_the_interference_is_not_taken_as_gaussian():
    """A BPSK interferer of half the amplitude never flips a sign. Gaussian noise would."""
    channel = mx.Channel([[1, 0.5]], "bpsk", noise="real")
    result = mx.mutual_information(channel, 60, receiver="lmmse", of=[0], rng=1)
    # The outputs are 1.5 and 0.5, and the demapper's log-likelihood ratio is 8 times the output.
    assert naive.agrees(result, 1 - np.log2(1 + np.exp(-8 * np.array([1.5, 0.5]))).mean())


def test_bits_keep_the_order_of_their_labels():
    channel = mx.Channel(np.diag([1, 1.0]) + 1e-3, ["qam16", "pam4"])
    result = mx.gmi(channel, 6, receiver="lmmse", tol=0.01, rng=1)
    signs, sizes = result.by_bit[[0, 1]], result.by_bit[[2, 3]]  # the labels of 3GPP
    assert signs.min() > sizes.max() + 0.1
    sums = np.add.reduceat(result.by_bit, [0, 4])
    assert sums == pytest.approx(result.by_stream)
    assert mx.gmi(channel, 6, receiver="zf").by_bit == pytest.approx(result.by_bit, abs=0.015)
    known = mx.gmi(channel, 6, given=[0]).by_bit
    assert known == pytest.approx([0, 0, 0, 0, *result.by_bit[4:]], abs=0.015)


def test_streams_of_several_dimensions():
    """Two 4-QAM streams as one symbol are demapped together, which beats demapping them apart."""
    qam = mx.Constellation("qam4").points
    pair = mx.Constellation(np.stack(np.meshgrid(qam, qam), axis=-1).reshape(-1, 2))
    grouped, options = mx.Channel(H, [pair, "qam4"]), {"tol": 0.02, "rng": 1}
    alone = mx.mutual_information(CHANNEL, 0, of=[0, 1], tol=0.005, rng=2)
    assert naive.agrees(mx.mutual_information(grouped, 0, of=[0], **options), alone.value, 0.003)
    for receiver in ("lmmse", "zf", "sic"):
        together = mx.mutual_information(grouped, 0, receiver=receiver, of=[0], **options)
        apart = mx.mutual_information(CHANNEL, 0, receiver=receiver, of=[0, 1], **options)
        assert apart.lower < together.upper
        assert together.lower < alone.upper


def test_improper_noise_is_the_real_channel_of_twice_the_size():
    channel = mx.Channel([[1, 0.7], [0.3, 1]], "bpsk", noise_pseudo_cov=0.5)
    real = mx.Channel([[1, 0.7], [0.3, 1]], "bpsk", noise="real", noise_cov=0.75)
    for receiver in ("lmmse", "zf", "sic"):
        truth = mx.mutual_information(real, 0, receiver=receiver, tol=0.004, rng=1)
        result = mx.mutual_information(channel, 0, receiver=receiver, rng=2)
        assert naive.agrees(result, truth.value, truth.stderr)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([-300, -40, 0, 10, 40, 300]))
def test_the_receivers_are_ordered(seed, snr):
    channel = mx.Channel(naive.rayleigh(3, 3, seed), "qam4")
    rates = {
        r: mx.mutual_information(channel, snr, receiver=r, tol=0.05, confidence=0.9999, rng=seed)
        for r in RECEIVERS
    }
    assert all(rate.converged for rate in rates.values())
    for worse, better in [("lmmse", "separate"), ("separate", "joint"), ("sic", "joint")]:
        assert rates[worse].lower <= rates[better].upper + 1e-9
    assert rates["zf"].lower <= rates["separate"].upper + 1e-9
    assert snr < 300 or min(rate.lower for rate in rates.values()) > 5.9


@pytest.mark.parametrize(
    "keywords", [*({"receiver": r} for r in RECEIVERS[1:]), {"of": [0, 1]}, {"given": [1]}], ids=str
)
def test_fading_is_the_mean_over_a_stack(keywords):
    stack = np.array([naive.rayleigh(3, 3, seed) for seed in range(4)])
    each = mx.mutual_information(mx.Channel(stack, "qam4"), [0, 8], tol=0.02, rng=1, **keywords)
    truth = each.value.mean(axis=0)
    for source in (stack, lambda rng: stack[rng.integers(4)]):
        fading = mx.FadingChannel(source, "qam4")
        mean = mx.mutual_information(fading, [0, 8], tol=0.08, rng=1, **keywords)
        assert naive.agrees(mean, truth, 0.005)
        if "receiver" in keywords:
            assert each.by_stream.shape == (4, 2, 3)
            assert mean.by_stream == pytest.approx(each.by_stream.mean(axis=0), abs=0.08)


def test_given_streams_leave_a_smaller_channel_with_its_own_best_method():
    given = mx.mutual_information(CHANNEL, 0, given=[1], rng=1)
    smaller = mx.mutual_information(mx.Channel(H[:, [0, 2]], "qam4"), 0, rng=1)
    assert (given.method, given.samples) == (smaller.method, smaller.samples)
    assert given.value == pytest.approx(smaller.value)


def test_total_power_is_shared_with_the_given_streams():
    shared = mx.mutual_information(mx.Channel(H, "qam4", power="total"), 5, given=[0, 2])
    alone = mx.mutual_information(mx.Channel(H[:, [1]] / 3**0.5, "qam4"), 5)
    assert shared.value == pytest.approx(alone.value)


def test_required_snr_and_outage_take_a_receiver():
    """Behind ZF, stream 0 of a square Rayleigh channel sees a scalar Rayleigh one, 3 dB down."""
    fading = mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "bpsk")
    outage = mx.outage_probability(fading, 10, 0.72145, receiver="zf", of=[0], tol=0.02, rng=1)
    assert naive.agrees(outage, -np.expm1(-2 / 10))
    assert outage.quantity == "outage probability of stream 0 (ZF receiver)"
    assert mx.outage_probability(fading, 50, 1, of=[0]).lower == 1
    needed = mx.required_snr(CHANNEL, 5.395, receiver="lmmse", tol=0.2, rng=1)
    assert naive.agrees(needed, 5, 0.005)
    assert needed.quantity == "required SNR (LMMSE receiver)"
    with pytest.raises(mx.InputError, match=r"cannot reach 2\.5 bits.* source entropy of 2\."):
        mx.required_snr(CHANNEL, 2.5, of=[1])


def test_a_result_says_what_it_is_and_can_be_repeated():
    result = mx.gmi(CHANNEL, 5, receiver="sic", of=[0, 1], given=[2], tol=0.05)
    assert result.quantity == "GMI of streams 0, 1 given stream 2 (SIC receiver)"
    options = {"method": result.method, "rng": result.seed, "tol": 0.05, "workers": 3}
    again = mx.gmi(CHANNEL, 5, receiver="sic", of=np.arange(2), given=2, **options)
    assert again.value == result.value


class Pickling(Executor):
    """Stands for a cluster: every task crosses as bytes."""

    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*pickle.loads(pickle.dumps(arguments))))
        return future


@pytest.mark.parametrize("keywords", [{"receiver": "sic"}, {"of": [0, 1]}, {"of": [1]}], ids=str)
def test_samplers_can_be_sent_to_workers(keywords):
    fading, options = mx.FadingChannel([H, H.T], "qam4"), {"samples": 64, "rng": 1, **keywords}
    sent = mx.mutual_information(fading, 5, executor=Pickling(), **options)
    assert sent.value == mx.mutual_information(fading, 5, **options).value


@pytest.mark.parametrize(
    ("matrix", "keywords", "message"),
    [
        ([[1, 2], [2, 4]], {"receiver": "zf"}, "dependent columns, so it is singular"),
        ([[1, 0], [2, 0]], {"receiver": "zf"}, "singular"),
        ([[1, 2]], {"receiver": "zf"}, "more columns than rows"),
        (H, {"receiver": "mmse"}, "receiver must be"),
        (H, {"of": [0, 1], "given": [1]}, "overlap"),
        (H, {"of": [3]}, "out of range"),
        (H, {"given": [-1]}, "out of range"),
        (H, {"of": [0, 0]}, "twice"),
        (H, {"of": []}, "empty"),
        (H, {"given": range(3)}, "nothing is decoded"),
        (H, {"of": [0.5]}, "by number"),
        (H, {"of": "0"}, "by number"),
        (H, {"of": np.array([True, False, True])}, "by number"),
        (H, {"receiver": "lmmse", "method": "kbest"}, "KBest does not handle"),
        (H, {"receiver": "separate", "method": "quadrature"}, "do not interfere"),
        (H, {"of": [0, 1], "method": "sa"}, "does not handle subsets"),
    ],
)
def test_bad_input(matrix, keywords, message):
    with pytest.raises(mx.InputError, match=message):
        mx.mutual_information(mx.Channel(matrix, "qam4"), 0, **keywords)


def test_only_decoded_streams_need_labels():
    channel = mx.Channel(H, ["qam4", mx.Constellation([1, 2j, -1]), "qam4"])
    assert mx.gmi(channel, 0, of=[2], tol=0.05, rng=1).by_bit.shape == (4,)
    with pytest.raises(mx.InputError, match="needs bit labels"):
        mx.gmi(channel, 0, of=[1], receiver="lmmse")
