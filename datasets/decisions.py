"""Generated data for the compositional problems: returns to invest in, and a policy to evaluate."""

import numpy as np

from datasets.formats import Rows, Transitions


def random_mdp(
    rows: int = 5000,
    states: int = 100,
    features: int | None = 20,
    actions: int = 4,
    successors: int = 3,
    seed: int = 0,
) -> Transitions:
    """One run of a random policy through a random Markov decision process.

    Each action in each state has a reward in [0, 1], and leads to a few states with random odds.
    A state's features are a constant 1, and Gaussians. With None, each state has its own feature.
    """
    random = np.random.default_rng(seed)
    if features is None:
        basis = np.eye(states, dtype=np.float32)
    else:
        basis = random.standard_normal((states, features), np.float32)
        basis[:, 0] = 1
    rewards = random.random((states, actions))
    policy = random.dirichlet(np.ones(actions), states)
    targets = random.integers(states, size=(states, actions, successors))
    odds = random.dirichlet(np.ones(successors), (states, actions))

    visited, earned = np.zeros(rows + 1, int), np.zeros(rows)
    for step, state in enumerate(visited[:-1]):
        action = random.choice(actions, p=policy[state])
        earned[step] = rewards[state, action]
        visited[step + 1] = random.choice(targets[state, action], p=odds[state, action])
    return Transitions(basis[visited[:-1]], earned, basis[visited[1:]])


def factor_returns(rows: int = 25_000, assets: int = 25, seed: int = 0) -> Rows:
    """Daily returns in per cent: a small drift, one market factor, and each asset's own noise."""
    random = np.random.default_rng(seed)
    drift = random.uniform(0.02, 0.06, assets)
    market = np.outer(random.standard_normal(rows), random.uniform(0.8, 1.2, assets))
    noise = random.standard_normal((rows, assets)) * random.uniform(0.4, 1, assets)
    return Rows((drift + market + noise).astype(np.float32), np.zeros(rows))
