"""Progress reporting: long work calls a `Progress` with its stage, the steps done and the steps in all."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


@contextmanager
def reporting(progress: Progress | bool) -> Iterator[Progress]:
    """Turn True into a text bar that clears itself and False into silence; a callable passes through."""
    if not isinstance(progress, bool):
        yield progress
        return
    with tqdm(disable=not progress, leave=False, delay=0.5, bar_format="{desc}: {n}/{total} {bar:30}", total=1) as bar:

        def show(stage: str, done: int, total: int) -> None:
            bar.desc, bar.total = stage, total
            bar.update(done - bar.n)

        yield show
