"""Measure the suites, the laser, the guard, the scaling and the predictions. Timings need a quiet machine."""

from . import guard, laser, prediction, scaling, suites
from .page import make_timing_parser, run


def main() -> None:
    arguments = make_timing_parser(__doc__).parse_args()
    for benchmark in (suites, laser, guard, scaling, prediction):
        benchmark.measure(arguments)


run(main)
