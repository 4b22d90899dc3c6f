"""Generated insurance policies, with 20 columns of categories and 5 of numbers."""

from typing import Any

import numpy as np
import pandas as pd

# The numbers of categories, from yes-or-no covers to postal districts.
LEVELS = (2, 2, 2, 3, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 25, 30, 50, 100, 200)
# Beside the features. Every policy has a severity, as if it had a claim.
OUTCOMES = ("years", "claims", "cost", "severity")


def numbers(random: np.random.Generator, rows: int) -> dict[str, Any]:
    age = np.clip(random.gamma(9, 5, rows), 18, 95).round()
    return {
        "age": age,
        "licence": ((age - 18) * random.beta(5, 2, rows)).round(),
        "vehicle_age": random.poisson(random.gamma(3, 2.5, rows)),
        "power": random.lognormal(4.5, 0.35, rows).round(),
        "log_density": random.normal(6, 1.8, rows).round(3),
    }


def categories(random: np.random.Generator, rows: int, levels: int, wealth: Any) -> Any:
    """The k-th is about as common as 1 / k. All columns go with wealth, and so with each other."""
    shares = np.cumsum(1 / np.arange(1, levels + 1))
    draws = np.where(random.random(rows) < 0.3, wealth, random.random(rows))
    return np.searchsorted(shares / shares[-1], draws)


def policies(rows: int, seed: int = 0) -> pd.DataFrame:
    """Poisson counts of claims with Gamma costs, in thousands. A third of the columns are idle."""
    random = np.random.default_rng(seed)
    columns, wealth = numbers(random, rows), random.random(rows)
    scores = np.zeros((2, rows))  # Of the frequency, and of the severity.
    for values in columns.values():
        scores += random.normal(0, 0.15, (2, 1)) * (values - values.mean()) / values.std()
    for number, levels in enumerate(LEVELS):
        codes = categories(random, rows, levels, wealth)
        scores += random.normal(0, 0.12 * (number % 3 > 0), (2, levels))[:, codes]
        names = [f"k{code}" for code in range(levels)]
        columns[f"factor_{number + 1}"] = pd.Categorical.from_codes(codes, names)

    years = np.minimum(random.uniform(0.02, 1.5, rows), 1).round(3)
    frequency, severity = np.exp(scores - scores.mean(axis=1, keepdims=True)) * [[0.1], [2]]
    claims = random.poisson(years * frequency)
    return pd.DataFrame(columns).assign(
        years=years,
        claims=claims,
        cost=(random.gamma(2 * claims) * severity / 2).round(4),
        severity=(random.gamma(2, severity / 2) + 1e-3).round(4),
    )
