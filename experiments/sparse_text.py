"""GD, AGD, SGD and SVRG on logistic regression over sparse text, as in Udell's lecture."""

from collections.abc import Mapping

from experiments.comparison import Curve
from experiments.findings import Claim, Findings, beats, seeds
from experiments.laboratory import Laboratory
from experiments.plot import Panel

METHODS = {"gd": "gd", "agd": "agd", "sgd": "sgd:batch-size=1", "svrg": "svrg:batch-size=1"}
EARLY, EPOCHS = 5, 20


def run(laboratory: Laboratory) -> Findings:
    parts = ("wordnet-topics.rest", "wordnet-topics.tenth")
    training, test = laboratory.rcv1 or map(laboratory.catalogue.hdf5, parts)
    rows = laboratory.row_count(training)
    repeats = laboratory.repeats or 1
    options = ["--loss", "logistic", "--l2", 2 / rows]  # (l2/2) |x|^2 = |x|^2/n
    options += ["--test", test, "--epochs", EPOCHS, "--repeats", repeats]
    comparison = laboratory.compare("sparse-text", training, METHODS, *options)
    errors, test_losses = comparison.errors("epochs"), comparison.test_losses("epochs")
    columns = {
        f"{quantity}, epoch {epoch}": {method: curves[method].at(epoch) for method in METHODS}
        for quantity, curves in (("F - F*", errors), ("test loss", test_losses))
        for epoch in (EARLY, EPOCHS)
    }
    return Findings(
        f"Logistic loss with the penalty |x|^2/n on the {rows:,} rows of {training.name}, tested "
        f"on {test.name}. Default steps, batches of one row, {seeds(repeats)}.",
        ["method", *columns],
        [[method, *(f"{each[method]:#.3g}" for each in columns.values())] for method in METHODS],
        claims(errors, test_losses),
        [
            Panel("error", "epochs", "F - F*", errors, x_scale="linear"),
            Panel("held-out rows", "epochs", "test loss", test_losses, "linear", "linear"),
        ],
    )


def claims(errors: Mapping[str, Curve], test_losses: Mapping[str, Curve]) -> list[Claim]:
    def leads(measure: str, curves: Mapping[str, Curve], epoch: int, *methods: str) -> Claim:
        statement = f"{methods[0]} has the lower {measure} at epoch {epoch}"
        return beats(statement, methods[0], {each: curves[each].at(epoch) for each in methods})

    return [
        leads("error", errors, EPOCHS, "agd", "gd"),
        leads("error", errors, EARLY, "sgd", "agd", "gd"),
        leads("test loss", test_losses, EARLY, "sgd", "agd", "gd"),
        leads("error", errors, EPOCHS, "svrg", "sgd", "agd", "gd"),
    ]
