"""A toy receiver. Its line in `RECEIVERS` is `"matched": partial(Linear, design=matched),`."""

import numpy as np

from mixent.receivers.equalizers import Equalizer
from mixent.search.streams import stream_of_input


def matched(batch, of):
    """The matched filter, with a demapper that overlooks the other streams."""
    stream, gram = stream_of_input(batch), batch.matrices.mT @ batch.matrices
    is_own = np.equal.outer(stream, stream)
    return Equalizer(filter=batch.matrices.mT, leak=gram * ~is_own, gain=gram * is_own)
