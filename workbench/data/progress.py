"""Progress reporting: long work calls a `Progress` with its stage, the steps done and the steps in all."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

Progress = Callable[[str, int, int], None]


@contextmanager
def reporting(progress: Progress | bool) -> Iterator[Progress]:
    """Turn True into a text bar that clears itself and False into silence; a callable passes through."""
    if not isinstance(progress, bool):
        yield progress
        return
    stream = sys.stdout if "ipykernel" in sys.modules else sys.stderr  # a notebook shows stderr as a red box
    layout = "{desc}: {n}/{total} {bar:30}"
    with tqdm(disable=not progress, file=stream, leave=False, delay=0.5, bar_format=layout, total=1, miniters=0) as bar:

        def show(stage: str, done: int, total: int) -> None:
            bar.desc, bar.total = stage, total
            bar.update(done - bar.n)

        yield show
