"""The table of commands."""

from typing import Annotated

import typer

from mixent import __version__
from mixent.cli.command import register, unwrapped
from mixent.cli.commands.compare import compare
from mixent.cli.commands.entropy import entropy
from mixent.cli.commands.error_rate import error_rate
from mixent.cli.commands.exit import exit
from mixent.cli.commands.inspect import inspect
from mixent.cli.commands.mi import mi
from mixent.cli.commands.outage import outage
from mixent.cli.commands.paper import paper
from mixent.cli.commands.precode import precode
from mixent.cli.commands.rate import rate
from mixent.cli.commands.required_snr import required_snr
from mixent.cli.commands.shape import shape

_HELP = """Compute how much information a channel carries with inputs such as QAM.

The channel is z = sqrt(rho) H d + n. The vector d holds one constellation point per stream, H is
the channel matrix, rho is the SNR, n is Gaussian noise, and z is what is received. Each result
comes with an interval that holds the true value, by default with 95% confidence.

Start with this example, and see mixent COMMAND --help for more:

mixent mi '[2 1; 1 1]' -c qam16 --snr 0:5:20
"""

app = typer.Typer(
    help=unwrapped(_HELP),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

register(app, mi)
register(app, rate)
register(app, error_rate)
register(app, required_snr)
register(app, outage)
register(app, exit)
register(app, precode)
register(app, shape)
register(app, compare)
register(app, paper)
register(app, entropy)
register(app, inspect)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"mixent {__version__}")
        raise typer.Exit


@app.callback()
def _mixent(
    show_version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, metavar="", help="Show the version."
        ),
    ] = False,
) -> None:
    """Take the flags that come before a command."""
