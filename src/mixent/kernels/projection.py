"""From drawn points and noise to what a tree search takes."""

from mixent.kernels import simd
from mixent.kernels.jit import kernel
from mixent.kernels.layout import LANES, Array, Tables, Targets


@kernel
def project(
    projectors: Array,
    order: Array,
    kind: Array,
    stream: Array,
    symbol_table: Array,
    tables: Tables,
    points: Array,
    noise: Array,
    targets: Targets,
    sent: Array,
) -> None:
    """Fill in `targets`, whose origin is the sent leaf x.

    The residual is [noise, x] times the tree's projector, (rows + columns, padded columns).
    Rows of `sent`: |x|^2, |residual|^2 and log p(x).
    """
    rows = noise.shape[1]
    columns = projectors.shape[1] - rows
    for sample in range(len(points)):
        tree = targets.tree[sample]
        projector, residual = projectors[tree], targets.residual[sample]
        energy = log_prior = 0.0
        column = 0
        for place in range(order.shape[1]):
            level = order[tree, place]
            own = kind[level]
            symbol = symbol_table[own, points[sample, stream[level]]]
            targets.origin[sample, place] = symbol
            log_prior += tables.log_prior[own, symbol]
            for axis in range(tables.width[own]):
                # x waits in the residual's place until its own lanes are overwritten.
                residual[column] = tables.points[own, symbol, axis]
                energy += residual[column] ** 2
                column += 1
        square = simd.splat(0.0)
        for first in range(0, columns, LANES):
            even = odd = simd.splat(0.0)
            for row in range(rows):
                even, odd = odd, even + simd.load(projector[row], first) * noise[sample, row]
            # The lower rows are triangular: lane j needs only x[j:].
            for row in range(first, columns):
                even, odd = odd, even + simd.load(projector[rows + row], first) * residual[row]
            simd.store(residual, first, even + odd)
            square += (even + odd) * (even + odd)
        sent[0, sample], sent[1, sample], sent[2, sample] = energy, simd.total(square), log_prior
