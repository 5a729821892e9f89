"""The paths of an EXIT curve: detectors that are given a priori LLRs."""
