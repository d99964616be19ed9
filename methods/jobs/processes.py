"""Running jobs in other processes. Most of a job is small NumPy calls, which hold the GIL, so threads take turns.

This module is also such a process. It ends when its input closes, however its parent dies. `multiprocessing`'s would
outlive a kill, and would run a user's script again.
"""

import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from .output import Output

Task = Callable[[], Output]


@contextmanager
def processes(count: int) -> Iterator[Callable[[Task], Output]]:
    """What runs a task in a free process or, if there is none, in the calling thread."""
    line, env = [sys.executable, "-P", "-m", __name__], os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    started = [subprocess.Popen(line, env=env, pipesize=2**20, **pipes) for _ in range(count)]  # type: ignore[call-overload]
    free = queue.SimpleQueue[subprocess.Popen[bytes]]()
    for process in started:
        free.put(process)

    def run(task: Task) -> Output:
        # A task that raises ends its process. Here it raises again, where that can be told.
        with suppress(queue.Empty, OSError, EOFError, pickle.UnpicklingError):
            process = free.get_nowait()
            assert process.stdin and process.stdout
            pickle.dump(task, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            output: Output = pickle.load(process.stdout)
            free.put(process)
            return output
        return task()

    try:
        yield run
    finally:
        for process in started:
            process.kill()
            process.wait()


if __name__ == "__main__":
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    while True:
        pickle.dump(pickle.load(sys.stdin.buffer)(), answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()
