"""The Dask graph of a study. Its task names are what the dashboard shows."""

from collections.abc import Iterable
from typing import Any

from dask.task_spec import Task, TaskRef

from study.studies._plan import Plan
from study.studies._residuals import label, solve_full, solve_parametrized

Layer = dict[Any, Task]
LABEL, FULL, PARAMETRIZED = "label-eos", "solve-full-eos", "solve-parametrized-eos"


def layer(tasks: Iterable[Task]) -> Layer:
    return {task.key: task for task in tasks}


def layers(plan: Plan, indices: Iterable[int], token: str) -> dict[str, Layer]:
    """Return the tasks of some chunks by step. Chunk i's key in a step is ("step-token", i)."""
    chunks = {index: plan.chunk(index) for index in indices}
    full = f"{FULL}-{token}"
    return {
        LABEL: layer(Task((f"{LABEL}-{token}", i), label, chunk) for i, chunk in chunks.items()),
        FULL: layer(Task((full, i), solve_full, chunk) for i, chunk in chunks.items()),
        PARAMETRIZED: layer(
            Task((f"{PARAMETRIZED}-{token}", i), solve_parametrized, chunk, TaskRef((full, i)))
            for i, chunk in chunks.items()
        ),
    }
