"""A project's line as it now is, with all that is kept in memory for it."""

from typing import TYPE_CHECKING

import numpy as np

from workbench.data.errors import ProjectError
from workbench.data.variables import fingerprint
from workbench.processing.corrections import COLUMNS, corrected, trace_starts
from workbench.project import saved_line
from workbench.project.curves import Curves
from workbench.project.first_breaks import FirstBreaks

if TYPE_CHECKING:
    import xarray as xr

    from workbench.project.inputs import ProjectInputs


class LineState:
    """The saved line with the corrections that are in force. It is made anew when any kernel changes either."""

    def __init__(self, project: "ProjectInputs", previous: "LineState | None") -> None:
        store = project._store
        self.version = self.version_of(project)
        if (packed := store.get("line")) is None:
            raise ProjectError(f"There is no project in {store.folder}. To start one, also give a line.")
        if previous is not None and previous.version[0] == self.version[0]:
            self.as_read: xr.Dataset = previous.as_read
        else:
            self.as_read = saved_line.unpack(packed, store.folder)
        rows, whole = project.geometry.edits.rows[list(COLUMNS)], packed.attrs["whole"]
        self.line = corrected(self.as_read, rows)
        self.fingerprint: str = whole if rows.empty else fingerprint(whole, rows.to_numpy())
        shift = np.nan_to_num(trace_starts(self.line) - trace_starts(self.as_read))
        self.first_breaks = FirstBreaks(store, self.line, self.fingerprint, self.as_read, shift)
        self.curves = Curves(store, self.line, self.fingerprint)

    @staticmethod
    def version_of(project: "ProjectInputs") -> tuple[tuple[int, ...], ...]:
        """Something that changes with the line and with its corrections."""
        return project._store.version("line"), project.geometry.edits.version
