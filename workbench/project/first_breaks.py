"""A project's first breaks: automatic or imported picks, with the user's edits on top."""

import json
from dataclasses import asdict

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.data.geometry import geometry_of
from workbench.data.kinds import check_kind, settings_or_default
from workbench.data.picks import make_picks
from workbench.data.progress import Progress
from workbench.data.variables import fingerprint, to_json
from workbench.processing.corrections import trace_starts
from workbench.processing.picking import PickSettings, pick_first_breaks
from workbench.project.edits import PICK_COLUMNS, EditLog, with_edits
from workbench.project.store import Store

_VALUES = ["time", "error", "confidence", "origin"]


class FirstBreaks:
    """The picks of one line in one store.

    Corrections have made `line` of the line `as_read`, and moved each trace by `shift`. Imported picks are saved for
    the line as read, so that they follow the corrections.
    """

    def __init__(
        self, store: Store, line: xr.Dataset, line_fingerprint: str, as_read: xr.Dataset, shift: Array
    ) -> None:
        self._store, self._line, self._line_fingerprint = store, line, line_fingerprint
        self._as_read, self._shift = as_read, line.offset.copy(data=shift)
        self._trace_start = np.nan_to_num(trace_starts(line))
        self.edits = EditLog(store, "picks", PICK_COLUMNS)
        # Each is kept with the version of the files that it was made from.
        self._saved: tuple[object, xr.Dataset | None] = None, None
        self._edited: tuple[object, xr.Dataset | None] = None, None
        self._mark: tuple[object, str] = None, ""

    def _unedited(self) -> xr.Dataset | None:
        """The saved picks, unless they are automatic ones from another state of the line."""
        saved = self._store.get("picks")
        return (
            None
            if saved is None or saved.attrs.get("line", self._line_fingerprint) != self._line_fingerprint
            else saved
        )

    def _on_the_line(self) -> xr.Dataset | None:
        if (picks := self._unedited()) is None:
            return None
        fill = {name: 0 if name == "origin" else np.nan for name in _VALUES}
        values = picks[_VALUES].reindex(shot=self._line.shot, channel=self._line.channel, fill_value=fill)
        if "line" not in picks.attrs:
            values["time"] = values.time.copy(data=values.time.values + self._shift.values)
        return geometry_of(self._line).assign(values.data_vars).assign_attrs(picks.attrs)

    def edited(self) -> xr.Dataset | None:
        """The picks with their edits, on the line's present geometry."""
        version = self._store.version("picks"), self.edits.version
        if self._saved[0] != version[0]:
            self._saved = version[0], self._on_the_line()
        if self._edited[0] != version:
            if (picks := self._saved[1]) is not None:
                picks = with_edits(picks, self.edits.rows, self._trace_start)
                for name in _VALUES:
                    picks[name].values.flags.writeable = False
            self._edited = version, picks
        return None if self._edited[1] is None else self._edited[1].copy()

    def current(self) -> tuple[xr.Dataset | None, str]:
        """The same, and their fingerprint, which takes a moment."""
        picks = self.edited()
        if self._mark[0] != (version := self._edited[0]):
            self._mark = version, fingerprint(picks)
        return picks, self._mark[1]

    def pick(self, settings: PickSettings | None, progress: Progress | bool, *, only_if_none: bool = False) -> None:
        """Run the automatic picker, unless it has already run on this line with these settings."""
        saved = self._store.get("picks")
        if only_if_none:
            if self._unedited() is not None:
                return
            settings = PickSettings(**json.loads("{}" if saved is None else saved.attrs.get("settings", "{}")))
        marks = {
            "settings": to_json(asdict(settings_or_default(settings, PickSettings))),
            "line": self._line_fingerprint,
        }
        if saved is None or any(saved.attrs.get(name) != mark for name, mark in marks.items()):
            self._store.put("picks", pick_first_breaks(self._line, settings, progress=progress).assign_attrs(marks))

    def replace(self, picks: xr.Dataset, *, as_read: bool = False) -> None:
        """Take picks from elsewhere. They are times on the corrected line, unless they are `as_read`, or are a shot's
        picks from before its correction over again."""
        check_kind(picks, "first-break picks")
        picked = np.isfinite(picks.time.values)
        offsets = (line.offset.reindex_like(picks.offset).values[picked] for line in (self._line, self._as_read))
        if not any(np.allclose(ours, picks.offset.values[picked], atol=0.01) for ours in offsets):
            raise InputError(
                "These picks are not on this line's traces. Read them with read_picks(path, project.line)."
            )
        picks, saved = picks.copy(), self._store.get("picks")
        picks.attrs = {name: value for name, value in picks.attrs.items() if name not in ("line", "settings")}
        if self._shift.any() and not as_read:
            shift = self._shift.reindex_like(picks.offset, fill_value=0)
            if saved is not None and "line" not in saved.attrs:
                is_same = abs(saved.time.reindex_like(picks.offset) - picks.time) < 1e-6
                shift = shift.where(is_same.sum("channel") <= picks.time.count("channel") / 2, 0)
            picks["time"] = picks.time.copy(data=picks.time.values - shift.values)
        if saved is None or not saved.identical(picks):
            self._store.put("picks", picks)

    def edit(self, shot: ArrayLike, channel: ArrayLike, time: ArrayLike) -> None:
        """Set picks as one edit; a time of NaN deletes."""
        shot, channel, time = (v.ravel() for v in np.broadcast_arrays(shot, channel, np.asarray(time, float)))
        cells = self._line.indexes["shot"].get_indexer(shot), self._line.indexes["channel"].get_indexer(channel)
        absent = (cells[0] < 0) | (cells[1] < 0) | np.isnan(self._line.offset.values[cells])
        if absent.any():
            raise InputError(f"The line has no trace at shot {shot[absent][0]}, channel {channel[absent][0]}.")
        record = self._line.time.values[[0, -1]] if "time" in self._line.coords else (0, 100)
        if (outside := (time < record[0]) | (time > record[1])).any():
            raise InputError(f"A pick at {time[outside][0]:g} s lies outside the record. Give times in seconds.")
        if not self._store.version("picks") and "amplitude" not in self._line:
            self.replace(make_picks(self._line, np.full(self._line.offset.shape, np.nan)))
        if time.size:
            self.edits.add({"shot": shot, "channel": channel, "time": time, "trace_start": self._trace_start[cells]})
