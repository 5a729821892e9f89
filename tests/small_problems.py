"""Small random problems of every kind, as the table of paths sees them."""

import numpy as np

import mixent as mx
from mixent.evaluation.attempt import Attempt
from mixent.evaluation.job import open_job
from mixent.evaluation.options import read_options
from mixent.evaluation.paths import PATHS
from mixent.evaluation.rates import Rate, checked_rate
from mixent.evaluation.routes import route_of
from mixent.methods.choice import UNAFFORDABLE, offer_of, open_paths
from mixent.metrics.squared_error import SQUARED_ERROR
from mixent.metrics.table import METRICS
from mixent.receivers.table import RECEIVERS

SHAPED = mx.Constellation("pam4", probabilities=[0.4, 0.3, 0.2, 0.1])
POINTS = ["bpsk", "qpsk", "psk8", "qam8", SHAPED]


def _matrix(rng, rows, columns):
    H = rng.normal(size=(rows, columns, 2)) @ [1, 1j] / np.sqrt(2)
    return np.linalg.qr(H)[0] * rng.uniform(0.5, 2, columns) if rng.random() < 0.3 else H


def _channel(rng):
    points, streams = POINTS[rng.integers(len(POINTS))], rng.integers(1, 4)
    rows = streams + rng.integers(2)
    match rng.integers(5):
        case 0:
            return mx.ISIChannel([1, rng.uniform(-0.8, 0.8)], points)
        case 1:
            return mx.FadingChannel(mx.catalogue.rician(rows, streams, rng.integers(3)), points)
        case 2:
            return mx.FadingChannel([_matrix(rng, rows, streams) for _ in range(3)], points)
    return mx.Channel(_matrix(rng, rows, streams), points)


def small_problem(seed):
    """A rate, and an SNR."""
    rng = np.random.default_rng(seed)
    channel, snr_db = _channel(rng), rng.choice([-25.0, -3.0, 4.0, 9.0, 30.0])
    if rng.random() < 0.15:
        return Rate.whole(channel, SQUARED_ERROR), snr_db
    metric = rng.choice(["mi", "mi", "mi", "gmi", "gmi", "gaussian"])
    receiver = rng.choice(["joint"] * len(RECEIVERS) + list(RECEIVERS))
    return checked_rate(channel, str(metric), str(receiver), among=list(METRICS)), snr_db


def by_every_path(rate, snr_db, **options):
    """The averages that each path gives, where it applies."""
    request, found = read_options({"workers": 1, "rng": 0, **options}, 0, rate.quantity.unit), {}
    with open_job(request) as job:
        problem = route_of(rate.channel).problem(job, np.array([snr_db]), rate.quantity)
        for path in open_paths(PATHS, problem):
            if offer_of(path, problem).cost[0] < UNAFFORDABLE:
                attempt = Attempt(job, problem, np.zeros(1, int))
                found[path.name] = attempt.spend(path, attempt.left)
    return found
