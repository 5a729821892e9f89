"""The flags that describe a channel."""

from dataclasses import dataclass
from typing import Annotated, Literal

import typer

from mixent.base.errors import InputError
from mixent.cli.flags.file import READING, FileFlags, option

_PANEL = "Channel"


@dataclass(frozen=True, kw_only=True)
class ChannelFlags:
    """A channel from a file, a literal, `--model` or `--taps`."""

    file: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE",
            help="The file that holds the channel matrix H, or a stack of several matrices. You "
            "can also type the matrix itself, as in '[2 1; 1 1]'.",
        ),
    ] = None
    constellation: Annotated[
        list[str],
        option(
            "--constellation",
            "-c",
            panel=_PANEL,
            metavar="NAME|FILE",
            help="The points that each stream sends: a name such as bpsk, qpsk, pam4, psk8 or "
            "qam16, or a file of points. With FILE:labels=order, the points carry the bit labels "
            "0, 1, 2 and so on. Repeat the flag to give each stream its own constellation.",
        ),
    ]
    model: Annotated[
        str | None,
        option(
            panel=_PANEL,
            metavar="NAME",
            help="Draw H from a model instead of reading FILE. rayleigh:4x2 has 4 rows and 2 "
            "columns. rician:4x2:K adds a line of sight with the linear K-factor K. "
            "kronecker:4x2:RX:TX has the correlations RX and TX between neighbouring antennas. "
            "block:B is diagonal, with B independent gains. "
            "fading:N is time- and frequency-selective, with N streams, and fading:N:L limits its "
            "memory to L. fir is one fixed 11x11 matrix.",
        ),
    ] = None
    model_seed: Annotated[
        int | None,
        option(
            panel=_PANEL,
            metavar="N",
            help="The seed from which the model's matrix is drawn. The default is 0.",
        ),
    ] = None
    taps: Annotated[
        str | None,
        option(
            "--taps",
            panel=_PANEL,
            metavar="TAPS",
            help="Use a filter with this impulse response instead of a matrix. Type the taps, as "
            "in '[1 -1]', or name a file, or one column as FILE:pick=NAME. Results are per symbol.",
        ),
    ] = None
    normalize: Annotated[
        bool,
        option(
            "--normalize",
            panel=_PANEL,
            help="Scale H so that the mean of |h|^2 over all entries of all matrices is 1. Taps "
            "are scaled to unit energy.",
        ),
    ] = False
    average: Annotated[
        bool,
        option(
            "--average",
            panel=_PANEL,
            help="Give the mean over all matrices in FILE, or over the random draws of --model. "
            "This is the ergodic rate.",
        ),
    ] = False
    noise: Annotated[
        Literal["complex", "real"],
        option(
            panel=_PANEL,
            help="Whether the noise n is complex or real. It has variance 1 at each receiver.",
        ),
    ] = "complex"
    noise_cov: Annotated[
        str | None,
        option(
            panel=_PANEL,
            metavar="FILE",
            help="The covariance matrix of the noise, from a file or typed like H. It may also "
            "be one variance for each receiver, or one for all. The default is the identity.",
        ),
    ] = None
    power: Annotated[
        Literal["stream", "total"],
        option(
            panel=_PANEL,
            help="Whether --snr is per stream, or the total that the columns of H share equally.",
        ),
    ] = "stream"
    axes: Annotated[
        str | None,
        option(
            panel=READING,
            metavar="NAMES",
            help="Name the axes of the stored array in order, as in tx,rx,batch. rx counts the "
            "receivers, tx the streams, and batch the matrices.",
        ),
    ] = None
    rx_ports: Annotated[
        str | None,
        option(
            panel=READING,
            metavar="PORTS",
            help="The ports of a Touchstone file that receive, such as 2,4. The differential "
            "pair of the ports 2 and 4 is 2-4, and two pairs are 2-4,6-8.",
        ),
    ] = None
    tx_ports: Annotated[
        str | None,
        option(
            panel=READING,
            metavar="PORTS",
            help="The ports of a Touchstone file that transmit, such as 1,3 or 1-3. For a "
            "two-port, the default is S21.",
        ),
    ] = None
    reading: FileFlags

    def __post_init__(self) -> None:
        origins = {"FILE": self.file, "--model": self.model, "--taps": self.taps}
        given = [name for name, value in origins.items() if value is not None]
        if len(given) != 1:
            got = f", not {' and '.join(given)}" if given else ""
            raise InputError(f"Give the channel as one of FILE, --model and --taps{got}.")
        layout = (self.axes, self.rx_ports, self.tx_ports)
        if self.file is None and (any(layout) or self.reading != FileFlags()):
            raise InputError(
                "--var, --axes and the other reading flags apply to FILE, and there is none. "
                "Leave them out; for taps, write --taps FILE:var=NAME,pick=INDEX."
            )
        if self.model_seed is not None and (self.model is None or self.average):
            raise InputError("--model-seed picks one matrix, so it needs --model and no --average.")
        if self.model_seed is not None and self.model_seed < 0:
            raise InputError(f"--model-seed must be 0 or more, not {self.model_seed}.")
        if self.model is not None and self.average and self.normalize:
            raise InputError("A model sets its own scale. With --average, leave out --normalize.")
        if self.taps is not None and (self.average or self.noise_cov is not None):
            raise InputError(
                "--taps describes one filter in white noise, so drop --average and --noise-cov."
            )
