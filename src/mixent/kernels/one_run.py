"""One run of the sandwich, for bounds whose two runs search different trees."""

from mixent.kernels import beam as steps
from mixent.kernels.jit import kernel
from mixent.kernels.layout import Array, Beam, Tables, Targets, Trees
from mixent.kernels.sandwich import Pruning, search


@kernel
def run(
    trees: Trees,
    tables: Tables,
    targets: Targets,
    keys: Array,
    beam: Beam,
    pruning: Pruning,
    is_conditional: bool,
    out: Array,
) -> None:
    """Write log Z and the nodes to `out`, (2, samples). Each tree must be one part."""
    for sample in range(len(keys)):
        index = targets.tree[sample]
        tree = steps.sample_tree(trees, index, targets.origin[sample], targets.residual[sample])
        root, end = steps.start(tree, beam, 0, 0), len(tree.kind)
        found = search(tree, tables, beam, pruning, root, end, keys[sample], is_conditional, False)
        out[0, sample], out[1, sample] = found.log_sum, found.nodes
