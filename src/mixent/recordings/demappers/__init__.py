"""The receivers that are trained on one half of a recording and scored on the other."""
