"""The flag that names the rate which a search raises."""

from typing import Annotated, Literal

import typer

METRIC_TITLES = {"mi": "Mutual information", "gmi": "GMI", "ngmi": "NGMI"}

RaisedMetricFlag = Annotated[
    Literal["mi", "gmi", "ngmi"],
    typer.Option(
        "--metric",
        help="The rate to raise: the mutual information (mi), the rate when each bit is decoded on "
        "its own (gmi), or that per label bit (ngmi). The last two need bit labels.",
    ),
]
