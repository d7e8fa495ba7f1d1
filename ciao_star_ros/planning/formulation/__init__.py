"""The convex program of one iteration: the paper's eq. (14), linearized around a guess.

`assemble` stacks what `limits`, `containment` and `cost` write into a `rows.Builder`. The variables are departures
from the guess; `solvers/program.py` gives the form.
"""
