"""F*, from which every error is measured."""

from bench.problems import Problem, relative_error
from bench.processes import ContenderError
from bench.program import problem_options
from bench.workbench import Workbench


def find(bench: Workbench, problem: Problem) -> float:
    """The known value, or else a lower bound that a tight run proves.

    The bound lies just under that run's objective, so it cannot be much too low. The peers check
    that it is not too high: see `Entry.calibrate`.
    """
    if problem.path:
        return sum(find(bench, stage) for stage in problem.stages())
    known: float | None = problem.optimum or bench.recall(problem.name, "optimum")
    if known:
        return known
    rows = bench.catalogue.rows(problem.data)
    options = [*problem_options(problem, len(rows.labels)), "--tol", problem.accuracy / 50]
    training = bench.program.train(bench.catalogue.hdf5(problem.data), *options)
    bound: float = training.summary["objective"] - (training.summary["gap"] or 0)
    slack = relative_error(problem.objective(rows, training.weights), bound)
    if training.summary["gap"] is None or abs(slack) > problem.accuracy / 10:
        raise ContenderError("unisum proved no bound tight enough to serve as F*")
    bench.remember(bound, problem.name, "optimum")
    return bound
