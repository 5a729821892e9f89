"""Importing mixent changes nothing for the other libraries of a program."""

import importlib
import pkgutil

import pytest

import mixent

NAMES = [module.name for module in pkgutil.walk_packages(mixent.__path__, "mixent.")]


@pytest.mark.parametrize("attribute", ["anything", "_private", "__wrapped__", "a.b", ""])
def test_a_missing_attribute_raises_attribute_error(attribute):
    """Pickle and `torch.compile` look for objects by asking every module that is loaded."""
    for name in ["mixent", *NAMES]:
        if name != "mixent.torch":
            assert not hasattr(importlib.import_module(name), attribute), name
