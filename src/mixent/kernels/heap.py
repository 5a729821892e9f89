"""A binary heap of places in an array of costs, with the costliest first."""

from mixent.kernels.jit import step
from mixent.kernels.layout import Array


@step
def reset(heap: Array) -> None:
    """List every place, for costs that are all equal."""
    for place in range(len(heap)):
        heap[place] = place


@step
def sift(heap: Array, costs: Array) -> None:
    """Restore the heap after its first entry became cheaper."""
    parent, child = 0, 1
    while child < len(heap):
        if child + 1 < len(heap) and costs[heap[child + 1]] > costs[heap[child]]:
            child += 1
        if costs[heap[child]] <= costs[heap[parent]]:
            break
        heap[parent], heap[child] = heap[child], heap[parent]
        parent, child = child, 2 * child + 1
