import numpy as np

from heuristics.bounds.relaxation import evaluate, relax


def some_prices(problem):
    return evaluate(
        problem, relax(problem), np.random.default_rng(0).exponential(0.01, len(problem.capacity))
    )
