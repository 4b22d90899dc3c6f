"""The Python package under mpirun. Each script asserts on every rank."""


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
