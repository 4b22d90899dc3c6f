"""One fit by glum, as a process of its own: python -m bench.glum_process FRAME TASK"""

import json
import sys
import time

import numpy as np
import pandas as pd
from glum import GeneralizedLinearRegressor, TweedieDistribution

from datasets.policies import OUTCOMES

task = json.loads(sys.argv[2])
frame = pd.read_pickle(sys.argv[1])
outcomes = {name: frame.pop(name).to_numpy() for name in OUTCOMES}
offset = np.log(outcomes["years"]) if task["exposed"] else None
model = GeneralizedLinearRegressor(
    family=TweedieDistribution(task["power"]),
    link="log",
    alpha=task["strength"],
    l1_ratio=int(task["penalty"] == "l1"),
    gradient_tol=task["tol"],
    max_iter=1000,
)
start = time.perf_counter()
model.fit(frame, outcomes[task["label"]], offset=offset)
seconds = time.perf_counter() - start
print(json.dumps({"seconds": seconds, "weights": [*model.coef_.tolist(), model.intercept_]}))
