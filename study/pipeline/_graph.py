"""The Dask graph of a study. Its task names are what the dashboard shows."""

from collections.abc import Iterable, Sequence
from typing import Any

from dask.task_spec import List, Task, TaskRef

from study.pipeline._work import Shared, Work

Layer = dict[Any, Task]


def layer(tasks: Iterable[Task]) -> Layer:
    return {task.key: task for task in tasks}


def shared_layer(shared: Shared, token: str) -> Layer:
    return layer(
        Task((f"{shared.name}-{token}", i), shared.function, item)
        for i, item in enumerate(shared.items)
    )


def layers(
    work: Work, indices: Iterable[int], token: str, held: Sequence[TaskRef] = ()
) -> dict[str, Layer]:
    """Return the tasks of some chunks by step. Chunk i's key in a step is ("step-token", i).

    `held` stands for the shared tasks, if the cluster has them already.
    """
    chunks = {index: work.chunk_at(index) for index in indices}
    found, shared = {}, work.shared
    if shared and not held:
        found[shared.name] = shared_layer(shared, token)
        held = [TaskRef(key) for key in found[shared.name]]

    def result(name: str, index: int) -> Any:
        if shared and name == shared.name:
            return List(*held)
        return TaskRef((f"{name}-{token}", index))

    for name, function, _, needs in work.steps:
        found[name] = layer(
            Task((f"{name}-{token}", i), function, chunk, *(result(need, i) for need in needs))
            for i, chunk in chunks.items()
        )
    return found
