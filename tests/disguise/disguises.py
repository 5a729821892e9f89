"""Ways to write a link differently without changing its answers.

Each takes a generator and a `Link`, and returns another `Link`, or None where it does not apply.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from tests.disguise.chance import mixing, normal, unitary
from tests.disguise.links import IDEAL
from tests.disguise.matrices import Model
from tests.disguise.streams import joined
from tests.naive_detection import real_matrix, real_points

NUDGE = 1e-6
MOST_DIMENSIONS = 8  # of a format


def disguise(rng, subject, chances):
    """Apply each disguise with its chance. Returns the names of those applied, and the result."""
    names = []
    for change, chance in chances.items():
        if rng.random() < chance and (changed := change(rng, subject)) is not None:
            names, subject = [*names, change.__name__.replace("_", " ")], changed
    return names, subject


def nudge_effect(snr_db, span):
    """More than a nudge of H can move a quantity whose range is `span`."""
    return 20 * NUDGE * span * (1 + 10 ** (np.max(snr_db) / 20))


def power_per_stream(rng, link):
    if not link.shares_power:
        return None
    scale = np.eye(link.shape[1]) / np.sqrt(link.shape[1])
    return replace(_mapped(link, right=scale), shares_power=False)


def known_streams_dropped(rng, link):
    return _with_streams(link, link.unknown) if link.given and not link.shares_power else None


def streams_reordered(rng, link):
    if link.receiver == "sic" or len(link.streams) == 1:  # it breaks ties by the streams' numbers
        return None
    return _with_streams(link, rng.permutation(len(link.streams)).tolist())


def streams_joined(rng, link):
    is_whole = link.receiver == "joint" and len(link.decoded) == len(link.streams) > 1
    if not is_whole or link.inputs > 64 or link.shape[1] > MOST_DIMENSIONS:
        return None
    return replace(link, streams=(joined(link.streams),), of=None)


def points_moved(rng, link):
    """Each constellation is shuffled, shifted and turned, and H turns it back."""
    if max(map(len, link.streams)) > 16:  # a large one that does not split into axes is slow
        return None
    moved, turns = {}, {}
    for stream in dict.fromkeys(link.streams):
        turn, order = unitary(rng, stream.dimensions, link.is_real), rng.permutation(len(stream))
        points = (stream.points[order] + normal(rng, (stream.dimensions,), link.is_real)) @ turn.T
        mass, labels = stream.probabilities[order], stream.labels[order]
        moved[stream] = stream.changed(points=points, probabilities=mass, labels=labels)
        turns[stream] = turn.conj().T
    back = block_diag(*map(turns.get, link.streams))
    return replace(_mapped(link, right=back), streams=tuple(map(moved.get, link.streams)))


def made_real(rng, link):
    """Real and imaginary parts as coordinates of their own. Complex filters would notice."""
    is_blind = link.receiver in (*IDEAL, "zf") or link.pseudo_cov is not None
    if link.is_real or isinstance(link.H, Model) or link.shares_power or not is_blind:
        return None
    if 2 * max(stream.dimensions for stream in link.streams) > MOST_DIMENSIONS:
        return None
    blocks = [real_matrix(link.H[..., link.columns([k])]) for k in range(len(link.streams))]
    streams = tuple(stream.changed(points=real_points(stream.points)) for stream in link.streams)
    H, cov = np.concatenate(blocks, axis=-1), link.covariance
    return replace(link, H=H, streams=streams, is_real=True, cov=cov, pseudo_cov=None)


def made_complex(rng, link):
    if not link.is_real or link.receiver not in (*IDEAL, "zf"):
        return None
    return replace(link, is_real=False, cov=2 * link.covariance)


def noise_whitened(rng, link):
    if link.cov is None:
        return None
    return _seen_through(link, np.linalg.inv(np.linalg.cholesky(_cov(link))))


def deaf_receiver_added(rng, link):
    pseudo_cov = None if link.pseudo_cov is None else block_diag(link.pseudo_cov, 0)
    wider = _mapped(link, left=np.eye(link.shape[0] + 1, link.shape[0]))
    return replace(wider, cov=block_diag(_cov(link), 1), pseudo_cov=pseudo_cov)


def outputs_mixed(rng, link):
    return _seen_through(link, mixing(rng, link.shape[0], link.is_real))


def outputs_rotated(rng, link):
    return _seen_through(link, unitary(rng, link.shape[0], link.is_real))


def stack_reversed(rng, link):
    return replace(link, H=link.H[::-1]) if _is_fading_stack(link) else None


def stack_drawn_from(rng, link):
    if not _is_fading_stack(link):
        return None
    return replace(link, H=Model("stack", (link.H,), link.shape).hidden())


def nudged(rng, link):
    if link.receiver == "sic":  # a nudge would break its ties in another way
        return None
    return _mapped(link, offset=NUDGE * normal(rng, link.shape, link.is_real))


def model_hidden(rng, link):
    return replace(link, H=link.H.hidden()) if isinstance(link.H, Model) else None


CHANCES = {
    power_per_stream: 0.7,
    known_streams_dropped: 0.5,
    streams_reordered: 0.5,
    streams_joined: 0.25,
    points_moved: 0.25,
    made_complex: 0.3,
    made_real: 0.1,
    noise_whitened: 0.5,
    deaf_receiver_added: 0.15,
    outputs_mixed: 0.15,
    outputs_rotated: 0.6,
    stack_reversed: 0.7,
    stack_drawn_from: 0.15,
    nudged: 0.85,
    model_hidden: 1,
}


def _is_fading_stack(link):
    return link.fades and not isinstance(link.H, Model)


def _cov(link):
    if np.ndim(link.cov) == 2:
        return link.cov
    return np.eye(link.shape[0]) * (1 if link.cov is None else link.cov)


def _mapped(link, left=None, right=None, offset=0):
    left = np.eye(link.shape[0]) if left is None else left
    right = np.eye(link.shape[1]) if right is None else right
    if isinstance(link.H, Model):
        return replace(link, H=link.H.mapped(left, right, offset))
    return replace(link, H=left @ link.H @ right + offset)


def _seen_through(link, matrix):
    """The receiver multiplies z by an invertible matrix."""
    cov = matrix @ _cov(link) @ matrix.conj().T
    pseudo_cov = None if link.pseudo_cov is None else matrix @ link.pseudo_cov @ matrix.T
    is_white = np.abs(cov - np.eye(len(cov))).max() < 1e-12
    return replace(_mapped(link, left=matrix), cov=None if is_white else cov, pseudo_cov=pseudo_cov)


def _with_streams(link, order):
    return replace(
        _mapped(link, right=np.eye(link.shape[1])[:, link.columns(order)]),
        streams=tuple(link.streams[k] for k in order),
        of=None if link.of is None else tuple(order.index(k) for k in link.of),
        given=tuple(order.index(k) for k in link.given if k in order),
    )
