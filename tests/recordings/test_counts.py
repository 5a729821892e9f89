"""How often clean recordings draw a warning, and how often the intervals hold."""

import pytest

from benchmarks.recordings import coverage_of_errors, coverage_with_options, false_alarms

RUNS = 200


def test_a_few_clean_recordings_draw_no_warning():
    assert not false_alarms(20).any()


@pytest.mark.heavy
def test_at_most_one_clean_recording_in_a_hundred_draws_a_warning():
    assert (false_alarms(500) <= 0.01).all()


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_interval_holds_with_each_option_and_no_rate_passes_the_information():
    """At the nominal 95% and 2.5%, each limit is missed once in 400 counts or less."""
    for name, (held, too_high, width) in coverage_with_options(RUNS).items():
        assert held >= 0.905, name
        assert too_high <= 0.06, name
        assert width < 2, name


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::mixent.ConvergenceWarning")
def test_the_interval_of_counted_errors_holds_in_bursts():
    for name, (held, width) in coverage_of_errors(RUNS).items():
        assert held >= 0.905, name
        assert width < 3, name
