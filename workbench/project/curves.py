"""A project's dispersion curves: automatic or imported, with the user's edits on top."""

import json
from dataclasses import asdict

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from workbench.data.arrays import Array, typical_spacing
from workbench.data.errors import InputError
from workbench.data.kinds import check_kind, settings_or_default
from workbench.data.picks import FASTEST_GROUND, SLOWEST_GROUND
from workbench.data.progress import Progress
from workbench.data.variables import fingerprint, to_json
from workbench.methods.surface_waves import DispersionSettings, line_dispersion
from workbench.project.edits import EditLog
from workbench.project.store import Store

_EDITED_ERROR = 0.015


class Curves:
    """The curves of one line in one store. An edit belongs to the nearest window and frequency."""

    def __init__(self, store: Store, line: xr.Dataset, line_fingerprint: str) -> None:
        self._store, self._line, self._line_fingerprint = store, line, line_fingerprint
        self.edits = EditLog(store, "curves", ("x", "frequency", "phase_velocity"))
        self._cached: tuple[object, xr.Dataset | None, str] = (None, None, "")

    def current(self) -> tuple[xr.Dataset | None, str]:
        """The curves with their edits, and their fingerprint. Automatic ones of another state of the line are None."""
        version = self._store.version("curves"), self.edits.version
        if self._cached[0] != version:
            curves = self._store.get("curves")
            if curves is None or curves.attrs.get("line", self._line_fingerprint) != self._line_fingerprint:
                self._cached = version, None, ""
            else:
                rows = self.edits.rows
                velocity, error = curves.phase_velocity.copy(), curves.velocity_error.copy()
                i, j, near = _cells(curves, rows.x.to_numpy(), rows.frequency.to_numpy())
                velocity.values[i[near], j[near]] = rows.phase_velocity[near]
                error.values[i[near], j[near]] = _EDITED_ERROR * rows.phase_velocity[near]
                curves = curves.assign(phase_velocity=velocity, velocity_error=error)
                self._cached = version, curves, fingerprint(curves[["phase_velocity", "velocity_error"]])
        _, curves, mark = self._cached
        return None if curves is None else curves.copy(), mark

    def pick(
        self, settings: DispersionSettings | None, progress: Progress | bool, *, only_if_none: bool = False
    ) -> xr.Dataset:
        """Make the images and pick them, unless that was already done on this line with these settings."""
        saved, curves = self._store.get("curves"), self.current()[0]
        if only_if_none:
            if curves is not None:
                return curves
            settings = DispersionSettings(**json.loads("{}" if saved is None else saved.attrs.get("settings", "{}")))
        marks = {
            "settings": to_json(asdict(settings_or_default(settings, DispersionSettings))),
            "line": self._line_fingerprint,
        }
        if saved is None or any(saved.attrs.get(name) != mark for name, mark in marks.items()):
            self._store.put("curves", line_dispersion(self._line, settings, progress=progress).assign_attrs(marks))
        return self.pick(None, False, only_if_none=True)

    def replace(self, curves: xr.Dataset) -> None:
        """Take curves from elsewhere."""
        check_kind(curves, "dispersion curves with their aperture")
        first, last = float(self._line.receiver_x.min()), float(self._line.receiver_x.max())
        if curves.x.size > 1 and not ((curves.x >= first) & (curves.x <= last)).any():
            raise InputError(f"The curves lie off the line, x = {first:g} to {last:g} m. Give their x along it.")
        curves = curves.copy()
        curves.attrs = {name: value for name, value in curves.attrs.items() if name not in ("line", "settings")}
        self._store.put("curves", curves)

    def edit(self, x: ArrayLike, frequency: ArrayLike, velocity: ArrayLike) -> None:
        """Set points as one edit; a velocity of NaN deletes."""
        curves = self.pick(None, False, only_if_none=True)
        x, frequency, velocity = (np.ravel(v).astype(float) for v in np.broadcast_arrays(x, frequency, velocity))
        if ((velocity < SLOWEST_GROUND) | (velocity > FASTEST_GROUND)).any() or not (frequency > 0).all():
            raise InputError("Give frequencies in Hz and phase velocities in m/s.")
        i, j, near = _cells(curves, x, frequency)
        if not near.all():
            raise InputError(
                f"There is no curve at x = {x[~near][0]:g} m with a point near {frequency[~near][0]:g} Hz."
            )
        if x.size:
            self.edits.add(
                {"x": curves.x.values[i], "frequency": curves.frequency.values[j], "phase_velocity": velocity}
            )


def _cells(curves: xr.Dataset, x: Array, frequency: Array) -> tuple[Array, Array, Array]:
    """The nearest curve and frequency of each point, and whether they are near enough to be meant."""
    along, across = np.abs(x[:, None] - curves.x.values), np.abs(np.log(frequency[:, None] / curves.frequency.values))
    reach = typical_spacing(curves.x.values) if curves.x.size > 1 else np.inf
    near = (along.min(axis=1) <= reach) & (across.min(axis=1) <= np.diff(np.log(curves.frequency.values)).max())
    return along.argmin(axis=1), across.argmin(axis=1), near
