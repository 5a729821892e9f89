"""Sizes past which a request is refused before anything is allocated for it."""

from mixent.base.errors import InputError

MAX_STREAMS = 4096
MAX_RECEIVERS = 65536
MAX_POINTS = 65536
MAX_DIMENSIONS = 64
MAX_SNR_POINTS = 100_000
MAX_SNR_DB = 1000.0
MAX_RESULTS = 50_000_000
MAX_ENTRIES = 500_000_000  # of one array that we make: 4 GB of doubles
MAX_DECODED_BYTES = 4 * 2**30


def check_limit(count: float, limit: int, what: str, remedy: str) -> None:
    """Refuse `count` of `what` if it is past `limit`."""
    if count > limit:
        raise InputError(f"{count:,.0f} " + what + f" is past the limit of {limit:,}. " + remedy)
