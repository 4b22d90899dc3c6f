"""The generated problems are what their definitions say."""

from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_svmlight_file

from datasets import decisions, synthetic
from datasets.formats import Rows, write_libsvm
from experiments import optima


def small_regression(noise: float, seed: int = 0) -> Rows:
    return synthetic.robust_regression(noise, rows=60, features=30, support=4, seed=seed)


def test_a_seed_fixes_the_rows() -> None:
    assert np.array_equal(small_regression(0).labels, small_regression(0).labels)
    assert not np.array_equal(small_regression(0).labels, small_regression(0, seed=1).labels)


def test_regression_is_solved_by_a_sparse_point_of_the_simplex() -> None:
    matrix, labels = small_regression(0)
    solution = np.linalg.lstsq(matrix.astype(float), labels, rcond=None)[0]
    assert solution.sum() == pytest.approx(1)
    assert np.sum(solution > 1e-9) == np.sum(abs(solution) > 1e-9) == 4


def test_regression_noise_has_the_given_size() -> None:
    noise = small_regression(0.01).labels - small_regression(0).labels
    assert noise.std() == pytest.approx(0.01, rel=0.3)


def test_hinge_column_j_is_present_once_in_j_rows() -> None:
    matrix, _ = synthetic.sparse_hinge(0, features=10)
    assert set(matrix.data) == {-1, 1}
    assert matrix.getnnz(axis=0) / 5000 == pytest.approx(1 / np.arange(1, 11), abs=0.02)


def test_hinge_is_separable_until_labels_are_flipped() -> None:
    clean, noisy = (synthetic.sparse_hinge(flip, rows=2000, features=20) for flip in (0, 0.05))
    assert set(clean.labels) == {-1, 1}
    assert np.mean(clean.labels != noisy.labels) == pytest.approx(0.05, abs=0.015)
    assert optima.hinge(clean) == pytest.approx(0, abs=1e-9)
    assert optima.hinge(noisy) > 0.05


def test_the_chain_has_its_stated_optimum() -> None:
    matrix, labels = synthetic.chain_quadratic(9)
    solution, (squares,), *_ = np.linalg.lstsq(matrix.toarray(), labels, rcond=None)
    assert solution == pytest.approx(1 - np.arange(1, 10) / 10)
    assert squares / 2 / len(labels) == pytest.approx(1 / 200)


def test_libsvm_text_keeps_real_labels(tmp_path: Path) -> None:
    rows = small_regression(0.01)
    write_libsvm(rows, tmp_path / "rows.svm")
    assert np.array_equal(load_svmlight_file(tmp_path / "rows.svm")[1], rows.labels)


def test_transitions_form_one_run_that_the_seed_fixes() -> None:
    states, rewards, next_states = decisions.random_mdp(rows=200, states=10, features=4)
    assert np.array_equal(states[1:], next_states[:-1])
    assert len(np.unique(states, axis=0)) > 5
    assert np.array_equal(rewards, decisions.random_mdp(rows=200, states=10, features=4).rewards)


def test_lstd_values_a_constant_reward_as_its_discounted_sum() -> None:
    transitions = decisions.random_mdp(rows=200, states=10, features=4)
    solution = optima.lstd(transitions._replace(rewards=np.ones(200)), discount=0.9)
    assert solution == pytest.approx([10, 0, 0, 0])
