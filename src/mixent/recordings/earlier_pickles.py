"""The inner classes that earlier pickles of a `Recording` name. They only carry its fields."""


class RecordedSymbols:
    """Has `numbers`, `received`, `constellations` and `is_measured`, and perhaps some caches."""


class RecordedBits:
    """Has `margins`, `ones`, `entropy`, `words` and `frequencies`."""


class Moments:
    """A cache, which is dropped."""


class LinearFit:
    """A cache, which is dropped."""
