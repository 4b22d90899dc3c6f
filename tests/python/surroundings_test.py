"""What launchers, file systems and the interpreter do around a run."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from conftest import PROGRAM

import unisum

ROWS = "".join(f"{i % 7},{i % 5},{i % 2}\n" for i in range(20))
RANDOM = np.random.default_rng(2)
X = RANDOM.normal(size=(60, 3))


@pytest.mark.parametrize(
    ("variables", "cure"),
    [
        (["PMI_SIZE=4", "PMI_RANK=0"], "mpirun of the MPI"),
        (["SLURM_STEP_NUM_TASKS=4", "SLURM_PROCID=0"], "srun --mpi=pmix"),
    ],
    ids=["MPICH's mpiexec", "srun with no plug-in"],
)
def test_tasks_that_mpi_cannot_join_do_not_train_apart(shell, variables, cure):
    said = shell.run(
        "env", *variables, PROGRAM, "train", shell.write("rows.csv", ROWS), "-o", "m.h5", code=2
    ).stderr
    assert "started 4 tasks" in said and cure in said
    assert not (shell.folder / "m.h5").exists()


def test_a_batch_script_may_train_alone(shell):
    shell.run(
        "env", "SLURM_NTASKS=4", "SLURM_PROCID=0", PROGRAM, "train", shell.write("rows.csv", ROWS)
    )


def test_help_starts_no_mpi(shell):
    script = '"$0" --version && "$0" train --help >/dev/null && "$0" train rows.csv --quiet'
    shell.write("rows.csv", ROWS)
    assert shell.on(2).run("sh", "-c", script, PROGRAM).stdout.count("unisum 0.") == 2


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_binding_is_seen_in_the_mask_alone(shell):
    core = min(os.sched_getaffinity(0))
    said = (
        shell.on(2)
        .run("taskset", "-c", core, PROGRAM, "train", shell.write("rows.csv", ROWS))
        .stderr
    )
    assert "bound the ranks to 1 of" in said


@pytest.mark.parametrize(
    ("words", "good_closes"),
    [
        (["train", "rows.csv", "-o", "out"], 0),
        (["train", "rows.csv", "--checkpoint", "out", "--resume"], 0),
        (["train", "rows.csv", "--checkpoint", "out", "--resume"], 1),
        (["convert", "rows.csv", "out"], 0),
        (["predict", "m.h5", "rows.csv", "-o", "out"], 0),
    ],
    ids=["model", "checkpoint", "seal", "data set", "predictions"],
)
def test_a_failed_close_leaves_the_old_file(ranks, words, good_closes):
    library = ranks.folder / "failing_close.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("failing_close.c")],
        check=True,
    )
    ranks.unisum(
        "train",
        ranks.write("rows.csv", ROWS),
        "-o",
        "m.h5",
        "--checkpoint",
        "out",
        "--iterations",
        1,
    )
    old = (ranks.folder / "out").read_bytes()
    done = ranks.run(
        "env", f"LD_PRELOAD={library}", f"UNISUM_GOOD_CLOSES={good_closes}", PROGRAM, *words, code=1
    )
    assert "out: cannot write" in done.stderr and "quota" in done.stderr
    assert (ranks.folder / "out").read_bytes() == old and not list(ranks.folder.glob("*.partial-*"))


@pytest.mark.parametrize(
    "call",
    [
        'unisum.Regressor(method="sgd", tol=0, epochs=1e9).fit(X, X[:, 0])',
        'unisum.minimize(lambda x, rows: (x @ x, 2 * x), [1], 5, method="sgd", tol=0, epochs=1e9)',
        "[unisum.Regressor().fit(X, X[:, 0]).predict(X) for _ in range(10**9)]",
    ],
    ids=["a long fit", "minimize", "many fits"],
)
def test_python_may_exit_while_a_daemon_thread_fits(shell, call):
    done = shell.python(f"""
        import threading, time, numpy, unisum, sklearn.base
        X = numpy.random.default_rng(0).normal(size=(500, 5))
        unisum.Regressor().fit(X, X[:, 0])
        threading.Thread(target=lambda: {call}, daemon=True).start()
        time.sleep(0.5)
    """)
    assert done.stderr == ""


def test_a_thread_that_mpi_was_not_started_for_is_refused(shell):
    done = shell.on(2).python("""
        import concurrent.futures, mpi4py, numpy, unisum
        mpi4py.rc.thread_level = "funneled"
        from mpi4py import MPI
        fit = lambda: unisum.Regressor().fit(numpy.eye(3), [1, 2, 3], comm=MPI.COMM_SELF)
        print(concurrent.futures.ThreadPoolExecutor().submit(fit).exception())
    """)
    assert "MPI_THREAD_SERIALIZED" in done.stdout


@pytest.mark.parametrize("penalties", [{"l2": 0.3, "l1": 0.02}, {"l2": 0}, {"l2": "auto"}])
def test_load_restores_the_penalties(tmp_path, penalties):
    fitted = unisum.Regressor(**penalties).fit(X, X[:, 0] + X[:, 1] ** 2)
    fitted.save(tmp_path / "model.h5")
    loaded = unisum.Regressor.load(tmp_path / "model.h5")
    assert (loaded.l2, loaded.l1) == (fitted.summary_["l2"], penalties.get("l1"))
    assert penalties["l2"] in ("auto", loaded.l2)


def test_class_weight_may_name_a_class_that_a_fold_lacks():
    y = (X[:, 0] > 0).astype(int)
    expected = unisum.Classifier(class_weight={0: 1, 1: 3}).fit(X, y).coef_
    assert unisum.Classifier(class_weight={0: 1, 1: 3, 2: 9}).fit(X, y).coef_ == pytest.approx(
        expected
    )
    with pytest.raises(ValueError, match="no such label"):
        unisum.Classifier(class_weight={0: 1, 2: 9}).fit(X, y)


SETS = {
    "nonnegative": lambda x: x.min() >= 0,
    "box:0.1:0.4": lambda x: x.min() >= 0.1 and x.max() <= 0.4,
    "simplex": lambda x: x.min() >= 0 and abs(x.sum() - 1) < 1e-12,
    "l2-ball:0.5": lambda x: np.linalg.norm(x) < 0.5 + 1e-12,
}


@pytest.mark.parametrize("constraint", SETS)
@pytest.mark.parametrize(
    "method", ["auto", "gd", "agd", "sgd", "svrg", "katyusha", "ufgm", "usfgm", "aprox"]
)
def test_minimize_stays_inside_its_constraint(constraint, method):
    y = X @ [1.0, -2.0, 0.3]

    def function(x, rows):
        assert SETS[constraint](x), x
        residuals = X[rows] @ x - y[rows]
        return residuals @ residuals / 2, X[rows].T @ residuals

    result = unisum.minimize(
        function,
        [-3.0, 0, 0],
        len(X),
        convex=True,
        lower_bound=0,
        constraint=constraint,
        method=method,
        epochs=300,
    )
    best = unisum.Regressor(constraint=constraint, fit_intercept=False, tol=1e-9).fit(X, y)
    assert result.objective == pytest.approx(best.objective_, rel=0.02)
