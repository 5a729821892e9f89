"""What people would otherwise run, each written to be as fast as its library allows."""

import numpy as np
from scipy.special import expit, logsumexp


def log_sums(features, table, rows=8):
    """log sum exp of `features @ table`, in blocks small enough to stay in cache."""
    out = np.empty(len(features))
    for start in range(0, len(features), rows):
        block = features[start : start + rows] @ table
        top = block.max(axis=1, keepdims=True)
        block -= top
        np.maximum(block, -60, out=block)
        np.exp(block, out=block)
        out[start : start + rows] = np.log(block.sum(axis=1)) + top[:, 0]
    return out


class NumpyExactSum:
    """Every input vector listed, and one real matrix product for the distances."""

    def __init__(self, channel, snr_db):
        points, streams = channel.constellations[0].points, channel.streams
        inputs = points[np.indices([len(points)] * streams).reshape(streams, -1)]
        self.means = 10 ** (snr_db / 20) * channel.H @ inputs
        energy = (np.abs(self.means) ** 2).sum(axis=0)
        self.table = np.vstack([2 * self.means.real, 2 * self.means.imag, -energy])

    def logpdf(self, z):
        sums = log_sums(np.column_stack([z.real, z.imag, np.ones(len(z))]), self.table)
        constant = np.log(self.means.shape[1]) + z.shape[1] * np.log(np.pi)
        return sums - (np.abs(z) ** 2).sum(axis=1) - constant

    def information(self, tol, rng, batch=128):
        """Plain Monte Carlo on the information density, until 1.96 standard errors are `tol`."""
        (receivers, count), values = self.means.shape, np.empty(0)
        while not len(values) or 1.96 * values.std() / len(values) ** 0.5 > tol:
            noise = rng.normal(size=(batch, 2 * receivers)).view(complex) / 2**0.5
            z = self.means.T[rng.integers(count, size=batch)] + noise
            own = -(np.abs(noise) ** 2).sum(axis=1) - receivers * np.log(np.pi)
            values = np.append(values, (own - self.logpdf(z)) / np.log(2))
        return values.mean()


class SionnaKBest:
    """Sionna's K-best search for 4-QAM, with its bit metrics replaced by a sum over the list."""

    def __init__(self, channel, snr_db, k):
        import torch
        from sionna.phy.mimo import KBestDetector, List2LLR

        class Keep(List2LLR):
            def call(keeper, y, r, distances, indices, symbols):
                self.distances = distances.numpy()
                return torch.zeros(len(y), channel.streams, 2, dtype=torch.float64)

        torch.set_num_threads(1)
        self.torch, self.streams = torch, channel.streams
        self.H = torch.from_numpy(10 ** (snr_db / 20) * channel.H)
        self.covariance = torch.eye(channel.receivers, dtype=torch.complex128)
        self.detector = KBestDetector(
            "bit", self.streams, k, "qam", 2, list2llr=Keep(precision="double"), precision="double"
        )

    def log_lower(self, z, batch=100):
        out = []
        for start in range(0, len(z), batch):
            y = self.torch.from_numpy(z[start : start + batch])
            with self.torch.no_grad():
                self.detector(
                    y, self.H.expand(len(y), -1, -1), self.covariance.expand(len(y), -1, -1)
                )
            out.append(logsumexp(-self.distances, axis=1))
        return np.concatenate(out) - self.streams * np.log(4 * np.pi)


class SionnaExactGMI:
    """Sionna's exact bit detector for square QAM, in single precision, which is its faster one."""

    def __init__(self, streams, bits):
        import torch
        from sionna.phy.mimo import MaximumLikelihoodDetector

        torch.set_num_threads(1)
        self.torch, self.detector = (
            torch,
            MaximumLikelihoodDetector("bit", "app", streams, "qam", bits),
        )

    def __call__(self, H, points, tol, rng, batch=128):
        """Until 1.96 standard errors are `tol`. The LLRs' entropies vary less than their losses."""
        torch, (receivers, streams), values = self.torch, H.shape, np.empty(0)
        given = (torch.from_numpy(x.astype(np.complex64)) for x in (H, np.eye(receivers)))
        given = [x.expand(batch, -1, -1) for x in given]
        while len(values) < 4 * batch or 1.96 * values.std() / len(values) ** 0.5 > tol:
            noise = rng.normal(size=(batch, 2 * receivers)).view(complex) / 2**0.5
            z = rng.choice(points, (batch, streams)) @ H.T + noise
            with torch.no_grad():
                llrs = self.detector(torch.from_numpy(z.astype(np.complex64)), *given)
            size = np.abs(llrs.numpy().astype(float))
            entropy = np.log1p(np.exp(-size)) + size * expit(-size)
            values = np.append(values, (1 - entropy / np.log(2)).sum(axis=(1, 2)))
        return values.mean()


class NumpyListed:
    """The log-densities as one matrix product, with the squares of z among its features."""

    def __init__(self, mixture):
        means, size = mixture.means, mixture.dimensions
        self.is_full = mixture.covariance_type == "full"
        if self.is_full:
            precisions = np.linalg.inv(mixture.covariances)
            pulls = np.einsum("kij,kj->ki", precisions, means)
            self.pairs = np.triu_indices(size)
            quadratic = (precisions * (np.eye(size) / 2 - 1))[:, *self.pairs]
            log_det = np.linalg.slogdet(2 * np.pi * mixture.covariances)[1]
        else:
            pulls, quadratic = means / mixture.covariances[:, None], -0.5 / mixture.covariances
            log_det = size * np.log(2 * np.pi * mixture.covariances)
        constant = np.log(mixture.weights) - (log_det + (pulls * means).sum(axis=1)) / 2
        self.table = np.ascontiguousarray(np.column_stack([quadratic, pulls, constant]).T)

    def logpdf(self, z):
        squares = z[:, self.pairs[0]] * z[:, self.pairs[1]] if self.is_full else (z**2).sum(axis=1)
        features = np.column_stack([squares, z, np.ones(len(z))])
        return log_sums(features, self.table, rows=max(8, 2**16 // self.table.shape[1]))
