"""The horizon and strand of a project's i-stats result, as edits."""

import numpy as np
import xarray as xr

from workbench.data.errors import InputError
from workbench.methods.istats.interpretation import Interpreter, IstatsPicks
from workbench.project.edits import EditLog
from workbench.project.store import Store

# Each edit holds all the picks: one row of the candidate and of whether the horizon is drawn, then one a point.
_CHOICES, _HORIZON, _STRAND = range(3)


class IstatsEditor:
    """Assigning to `picks` is one edit, saved at once; `edits` has `undo()` and `redo()`. Neither migrates again."""

    def __init__(self, store: Store, name: str) -> None:
        self._store, self._name = store, name
        self.edits = EditLog(store, f"istats-{name}", ("kind", "x", "value"))
        self._picks: tuple[object, IstatsPicks] = (), IstatsPicks()
        self._interpreter: tuple[object, Interpreter] | None = None
        self._interpretation: tuple[object, xr.Dataset] | None = None

    @property
    def picks(self) -> IstatsPicks:
        """The points and choices that are in force."""
        if self._picks[0] != (version := self.edits.version):
            self._picks = version, self._saved_picks()
        return self._picks[1]

    @picks.setter
    def picks(self, picks: IstatsPicks) -> None:
        if not isinstance(picks, IstatsPicks):
            raise InputError(f"The picks must be IstatsPicks, not {type(picks).__name__}.")
        if picks != self.picks:
            rows = [(_CHOICES, picks.candidate, picks.drawn), *((_HORIZON, *point) for point in picks.horizon)]
            rows += [(_STRAND, *point) for point in picks.strand]
            self.edits.add(dict(zip(("kind", "x", "value"), np.array(rows, float).T)))

    def _saved_picks(self) -> IstatsPicks:
        rows = self.edits.latest[["kind", "x", "value"]].to_numpy()
        if not rows.size:
            return IstatsPicks()
        choices, horizon, strand = (rows[rows[:, 0] == kind, 1:].tolist() for kind in range(3))
        return IstatsPicks(candidate=int(choices[0][0]), drawn=bool(choices[0][1]), horizon=horizon, strand=strand)

    @property
    def _reader(self) -> Interpreter:
        version = self._store.version(f"results/{self._name}")
        if self._interpreter is None or self._interpreter[0] != version:
            volume = self._store.get(f"results/{self._name}")
            assert volume is not None
            self._interpreter = version, Interpreter(volume)
        return self._interpreter[1]

    @property
    def interpretation(self) -> xr.Dataset:
        """The horizon, the strand and their reliability, as `interpret_images` gives them for these picks."""
        state = self._reader, self.picks
        if self._interpretation is None or self._interpretation[0] != state:
            self._interpretation = state, state[0](state[1])
        return self._interpretation[1].copy()
