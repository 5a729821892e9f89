"""The manual's page of what works with what is true."""

import pytest
from manual.combinations import PAGE, Notes, page


def test_the_page_shows_what_the_calls_do():
    assert PAGE.read_text("utf-8") == page(), "Run python -m tests.manual.combinations"


def test_a_crash_is_not_taken_for_a_refusal():
    with pytest.raises(TypeError):
        Notes().cell(lambda: len(1))
