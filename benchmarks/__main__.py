"""Measure the suites, the laser, the scaling and the predictions. Timings need a quiet machine."""

from . import laser, prediction, scaling, suites
from .page import make_timing_parser, run


def main() -> None:
    arguments = make_timing_parser(__doc__).parse_args()
    for benchmark in (suites, laser, scaling, prediction):
        benchmark.measure(arguments)


run(main)
