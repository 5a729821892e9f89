"""Random problems, each run beside a disguise of itself and against brute force.

Most of mixent's speed comes from short cuts that hold only under an assumption. A disguise is the
same problem in a form that those short cuts do not recognise, so the two answers must agree.
`python -m tests.disguise --help` says how to run them. To add a quantity, see `quantities.py`.
"""
