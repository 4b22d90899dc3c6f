"""The Python package under mpirun. Each script asserts on every rank."""

import re
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from conftest import ROOT


def test_importing_and_fitting_do_not_start_mpi(shell):
    script = """
        import mpi4py, unisum
        unisum.minimize(lambda x, rows: (x @ x, 2 * x), [1.0], 1)
        mpi4py.rc.initialize = False
        from mpi4py import MPI
        print(MPI.Is_initialized())
    """
    assert shell.on(2).python(script).stdout.count("False") == 2


def test_ranks_with_their_own_rows_agree_on_models_and_on_faults(shell):
    script = """
        import numpy as np, pytest, unisum
        from mpi4py import MPI
        from scipy import sparse

        comm, random = MPI.COMM_WORLD, np.random.default_rng(0)
        X, weights = random.normal(size=(90, 5)), random.random(90)
        y = np.repeat(["a", "b", "c"], 30)
        own = [slice(0, 0), slice(0, 25), slice(25, 90)][comm.rank]  # none; one class; the rest
        for form in (np.asarray, sparse.csr_array):
            alone = unisum.Classifier(tol=1e-13).fit(X, y, weights)
            shared = unisum.Classifier(tol=1e-13).fit(form(X[own]), y[own], weights[own], comm=comm)
            assert shared.coef_ == pytest.approx(alone.coef_, abs=1e-5)
            assert (shared.predict(X) == alone.predict(X)).all() and shared.history_

        last = comm.rank == 2
        for cause, rows, options in [
            ("NaN", X * (np.nan if last else 1), {}),
            ("features on one rank", X[:, last:], {}),
            ("90 labels for 89", X[last:], {}),
            ("differ between ranks", X, {"l2": 1 + last}),
        ]:
            with pytest.raises(ValueError, match=cause):
                unisum.Classifier(**options).fit(rows, y, comm=comm)

        def distance(points):
            return lambda x, rows: (np.sum((x - points[rows]) ** 2), 2 * (x - points[rows]).sum(0))

        sgd = {"start": np.zeros(5), "method": "sgd", "batch_size": 8, "iterations": 40, "tol": 0}
        shared = unisum.minimize(distance(X[own]), rows=len(X[own]), comm=comm, **sgd)
        assert shared.x == pytest.approx(unisum.minimize(distance(X), rows=90, **sgd).x)

        def failing(x, rows):
            if last and x.any():
                raise KeyError("no luck")
            return distance(X)(x, rows)

        with pytest.raises(KeyError if last else RuntimeError, match="no luck"):
            unisum.minimize(failing, rows=90, comm=comm, **sgd)
        print("finished")
    """
    assert shell.on(3).python(script).stdout.count("finished") == 3


@pytest.mark.skipif(not find_spec("torch"), reason="PyTorch is not installed")
def test_a_torch_module_is_the_same_on_two_ranks_and_after_a_resume(shell):
    script = """
        import numpy as np, torch, unisum.torch
        from mpi4py import MPI
        from torch import nn

        comm = MPI.COMM_WORLD
        torch.manual_seed(0)
        X, y = torch.randn(64, 5), torch.randint(3, (64,))

        def trained(middle, comm, iterations=20, **saving):
            torch.manual_seed(comm.rank)
            module = nn.Sequential(nn.Linear(5, 8), *middle(), nn.ELU(), nn.Linear(8, 3))
            own = X.tensor_split(comm.size)[comm.rank], y.tensor_split(comm.size)[comm.rank]
            result = unisum.torch.fit(module, nn.functional.cross_entropy, *own, comm=comm,
                method="adam", step=0.02, batch_size=8, tol=0, iterations=iterations, **saving)
            assert iterations < 20 or result.objective < result.history[0]["objective"]
            return np.concatenate([part.flatten() for part in module.state_dict().values()])

        def normed():
            return nn.BatchNorm1d(8), nn.Dropout(0.1)

        states = {"2 ranks": trained(list, comm), "normed": trained(normed, comm)}
        trained(normed, comm, 7, checkpoint="normed.h5")
        states["normed, resumed"] = trained(normed, comm, checkpoint="normed.h5", resume=True)
        assert all((state == states["normed"]).all() for state in comm.allgather(states["normed"]))
        trained(list, comm, 7, checkpoint="plain.h5")
        if comm.rank == 0:
            states["1 rank"] = trained(list, MPI.COMM_SELF)
            states["resumed"] = trained(list, MPI.COMM_SELF, checkpoint="plain.h5", resume=True)
            np.savez("states.npz", **states)
    """
    shell.on(2).python(script)
    states = np.load(shell.folder / "states.npz")
    assert states["2 ranks"] == pytest.approx(states["1 rank"], abs=1e-4)
    assert states["resumed"] == pytest.approx(states["1 rank"], abs=1e-4)
    assert np.array_equal(states["normed, resumed"], states["normed"])


@pytest.mark.skipif(not find_spec("torch"), reason="PyTorch is not installed")
def test_the_resnet_example_learns_from_files_in_the_format_of_cifar_10(shell):
    random = np.random.default_rng(0)
    for name in ("data_batch_1.bin", "data_batch_2.bin", "test_batch.bin"):
        classes = np.arange(12) % 3  # The brightest colour.
        images = random.integers(64, size=(12, 3, 1024)) + 190 * np.eye(3)[classes, :, None]
        records = np.column_stack([classes, images.reshape(12, -1)])
        shell.write(name, records.astype(np.uint8).tobytes())
    words = ["--cifar-10", ".", "--methods", "aprox", "--batch-size", 12]
    report = shell.on(2).run(sys.executable, ROOT / "examples/resnet.py", *words).stdout
    first, *_, last = map(float, re.search("training loss (.*?);", report)[1].split())
    assert last < first / 2
