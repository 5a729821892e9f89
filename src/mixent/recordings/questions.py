"""The checks that every question about a recording shares."""

from mixent.base.advice import GIVE_LABELS, option
from mixent.base.errors import InputError
from mixent.evaluation.options import Options
from mixent.recordings.capture import Capture

NOT_TAKEN = ("samples", "noises_per_input", "executor")


def check_question(capture: Capture, title: str, by_bit: bool, options: Options) -> None:
    """Refuse options that draw samples, and bits where there are no labels."""
    for name in NOT_TAKEN:
        if options.get(name) is not None:
            raise InputError(
                option(name) + " has no use on a recording, whose symbols are all scored once, on "
                "this machine. Leave it out."
            )
    if by_bit and not capture.data.label_bits:
        raise InputError(f"The {title} needs bit labels on every constellation. " + GIVE_LABELS)
