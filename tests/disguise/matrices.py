"""Random matrices, stacks and fading models, most of them degenerate in some way."""

from dataclasses import dataclass, replace

import numpy as np

from tests.disguise.chance import normal, one_of, pick, rounded, unitary
from tests.disguise.code import Code, call, literal


def draw_matrix(rng, rows, columns, is_real, has_real_inputs=False, kind=None):
    """Where the inputs are real, matrices that keep only their real axes apart come up often."""
    kinds = {_dense: 3, _diagonal: 2, _orthogonal: 1.5, _rank_one: 1, _copied_column: 0.7}
    kinds |= {_dead_column: 0.7, _blocks: 1, _whole_numbers: 1, _nearly_diagonal: 1, _unequal: 1}
    if not is_real:
        kinds |= {_real: 1.5, _in_quadrature: 14 if has_real_inputs else 1}
    return (kind or pick(rng, kinds))(rng, (rows, columns), is_real)


def draw_stack(rng, count, rows, columns, is_real, has_real_inputs=False):
    """Its matrices differ in kind. Often a simple one stands at an end, to mislead a glance."""
    stack = [draw_matrix(rng, rows, columns, is_real, has_real_inputs) for _ in range(count)]
    if rng.random() < 0.75:
        simple = pick(rng, {_diagonal: 6, _orthogonal: 1, _real: 1, _zero: 1})
        stack[one_of(rng, 0, 0, 0, -1)] = simple(rng, (rows, columns), is_real)
    return np.array(stack)


def _dense(rng, shape, is_real):
    return rounded(rng, shape, is_real)


def _real(rng, shape, is_real):
    return rounded(rng, shape, True)


def _zero(rng, shape, is_real):
    return np.zeros(shape)


def _diagonal(rng, shape, is_real):
    gains = one_of(
        rng, 1, 1, rng.uniform(0.3, 1.5, shape[1]).round(2), _dense(rng, shape[1:], is_real)
    )
    return np.eye(*shape) * gains


def _orthogonal(rng, shape, is_real):
    return unitary(rng, shape[0], is_real) @ _diagonal(rng, shape, is_real)


def _rank_one(rng, shape, is_real):
    return np.outer(rounded(rng, shape[:1], is_real), rounded(rng, shape[1:], is_real))


def _copied_column(rng, shape, is_real):
    H = _dense(rng, shape, is_real)
    H[:, -1] = H[:, 0] * one_of(rng, 1, -1, 0.5, 1 if is_real else 1j)
    return H


def _dead_column(rng, shape, is_real):
    H = one_of(rng, _dense, _diagonal)(rng, shape, is_real)
    return H * (np.arange(shape[1]) != rng.integers(max(2, shape[1])))


def _blocks(rng, shape, is_real):
    row, column = (rng.permutation(size) % 2 for size in shape)
    return _dense(rng, shape, is_real) * (row[:, None] == column)


def _whole_numbers(rng, shape, is_real):
    """Different inputs may give exactly the same output."""
    return rng.choice([0, 1, 1, -1] + ([] if is_real else [1j]), shape)


def _nearly_diagonal(rng, shape, is_real):
    return np.eye(*shape) + one_of(rng, 1e-9, 1e-3, 0.1) * _dense(rng, shape, is_real)


def _unequal(rng, shape, is_real):
    return _dense(rng, shape, is_real) * rng.choice([0.03, 0.3, 1, 3], shape[1])


def _in_quadrature(rng, shape, is_real):
    """The real and imaginary parts of the outputs are orthogonal columns, as far as they fit."""
    if shape[0] >= shape[1] and rng.random() < 0.7:
        twist = np.triu(rng.choice([-1, 1], (shape[1],) * 2) * rng.uniform(0.5, 1, shape[1]), 1)
        twist = (twist - twist.T) / max(np.linalg.norm(twist - twist.T, 2), 1e-9)
        power, axes = np.linalg.eigh(np.eye(shape[1]) + 1j * rng.uniform(0.8, 1) * twist)
        return np.eye(*shape) @ (axes * np.sqrt(power)) @ axes.conj().T
    parts = _orthogonal(rng, (2 * shape[0], shape[1]), True)
    return parts[: shape[0]] + 1j * parts[shape[0] :]


@dataclass(frozen=True, eq=False)
class Model:
    """A random matrix: one of the catalogue, or a stack to draw from.

    With `left`, it is hidden in a plain function that returns `left @ matrix @ right + offset`.
    """

    name: str
    arguments: tuple
    shape: tuple[int, int]
    left: np.ndarray | None = None
    right: np.ndarray | None = None
    offset: np.ndarray | None = None

    @property
    def code(self):
        if self.name == "stack":
            source, matrix = call("np.array", *self.arguments), "H[rng.integers(len(H))]"
        else:
            source, matrix = call(f"mx.catalogue.{self.name}", *self.arguments), "H(rng)"
        if self.left is None:
            return source
        A, B, C = (f"np.array({literal(x)})" for x in (self.left, self.right, self.offset))
        return Code(f"lambda rng, H={source}, A={A}, B={B}, C={C}: A @ {matrix} @ B + C")

    def hidden(self):
        if self.left is not None:
            return self
        rows, columns = self.shape
        return replace(self, left=np.eye(rows), right=np.eye(columns), offset=np.zeros(self.shape))

    def mapped(self, left, right, offset=0):
        own = self.hidden()
        offset = left @ own.offset @ right + offset
        return replace(
            own, shape=offset.shape, left=left @ own.left, right=own.right @ right, offset=offset
        )

    def draw(self, rng, count):
        """By the catalogue's definitions, without its code."""
        matrices = _DEFINITIONS[self.name](rng, count, *self.arguments)
        return matrices if self.left is None else self.left @ matrices @ self.right + self.offset


def draw_model(rng, rows, columns):
    name = pick(rng, {"rayleigh": 5, "rician": 2, "kronecker": 1.5, "selective": 1})
    arguments = {
        "rayleigh": (rows, columns),
        "rician": (rows, columns, one_of(rng, 0.5, 3, 100)),
        "kronecker": (rows, columns, one_of(rng, 0, 0.7, 1), one_of(rng, 0, -0.5, 0.9, 1)),
        "selective": (columns, int(rng.integers(columns))),
    }[name]
    model = Model(name, arguments, (columns if name == "selective" else rows, columns))
    return model.hidden() if rng.random() < 0.1 else model


def _rayleigh(rng, count, rows, columns):
    return normal(rng, (count, rows, columns), False) / np.sqrt(columns)


def _rician(rng, count, rows, columns, k):
    return (np.sqrt(k / columns) + _rayleigh(rng, count, rows, columns)) / np.sqrt(1 + k)


def _kronecker(rng, count, rows, columns, rx, tx):
    def root(size, correlation):
        lag = np.abs(np.subtract.outer(range(size), range(size)))
        power, axes = np.linalg.eigh(float(correlation) ** lag)
        return axes * np.sqrt(power.clip(0))

    return root(rows, rx) @ _rayleigh(rng, count, rows, columns) @ root(columns, tx).T


def _selective(rng, count, size, memory):
    lag = np.subtract.outer(range(size), range(size)) % size
    circulant = 0.5**lag * (lag <= memory)
    return normal(rng, (count, size, 1), False) * circulant / np.linalg.norm(circulant[0])


_DEFINITIONS = {
    "rayleigh": _rayleigh,
    "rician": _rician,
    "kronecker": _kronecker,
    "selective": _selective,
    "stack": lambda rng, count, stack: stack[rng.integers(len(stack), size=count)],
}
