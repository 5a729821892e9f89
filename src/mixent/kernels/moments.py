"""Means and centred cross-products, by segment and then pooled."""

from mixent.kernels import simd
from mixent.kernels.jit import kernel
from mixent.kernels.layout import LANES, Array


@kernel
def measure(values: Array, counts: Array, means: Array, products: Array) -> None:
    """Moments of each run of `counts[s]` samples. `values` is (series, samples + padding)."""
    start = 0
    for segment in range(len(counts)):
        end = start + counts[segment]
        for a in range(len(values)):
            total = simd.splat(0.0)
            for first in range(start, end, LANES):
                inside = simd.lane_numbers() < end - first
                total += simd.where(inside, simd.load(values[a], first), 0.0)
            means[segment, a] = simd.total(total) / counts[segment]
            for b in range(a + 1):
                total = simd.splat(0.0)
                for first in range(start, end, LANES):
                    x = simd.load(values[a], first) - means[segment, a]
                    y = simd.load(values[b], first) - means[segment, b]
                    total += simd.where(simd.lane_numbers() < end - first, x * y, 0.0)
                products[segment, a, b] = products[segment, b, a] = simd.total(total)
        start = end


@kernel
def pool(
    problems: Array,
    counts: Array,
    means: Array,
    products: Array,
    all_counts: Array,
    all_means: Array,
    all_products: Array,
) -> None:
    """Add each segment to its problem, in order, by the update of Chan, Golub and LeVeque."""
    series = means.shape[1]
    for segment in range(len(problems)):
        problem = problems[segment]
        share = counts[segment] / (all_counts[problem] + counts[segment])
        for a in range(series):
            for b in range(series):
                apart = (means[segment, a] - all_means[problem, a]) * all_counts[problem] * share
                apart *= means[segment, b] - all_means[problem, b]
                all_products[problem, a, b] += products[segment, a, b] + apart
        for a in range(series):
            all_means[problem, a] += (means[segment, a] - all_means[problem, a]) * share
        all_counts[problem] += counts[segment]
