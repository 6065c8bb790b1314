"""Shots that are mistimed or mislocated: those that stand out from how well the line's shots agree."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from workbench.data.arrays import Array, robust_std
from workbench.processing.checks.finding import Finding, about_shot, reversed_spread
from workbench.processing.checks.rough import lined_up, period_of
from workbench.processing.checks.witnesses import Fit, Witnesses, witnesses_of

_FEWEST_PICKS = 8
_STILL = np.zeros(1)


class _Usual(NamedTuple):
    """What the line's sound shots do: the delays that they stay under with and without reciprocity, and their misfit.
    Times under `least` are not worth a correction."""

    reciprocal_delay: float
    delay: float
    misfit: float
    least: float

    @classmethod
    def of(cls, fits: list[Fit], period: float) -> "_Usual":
        delays, misfit = np.array([fit.delay for fit in fits]), float(np.median([fit.misfit for fit in fits]))
        least, is_reciprocal = max(period / 8, 2e-3), np.array([fit.is_reciprocal for fit in fits])
        spreads = [robust_std(delays[own] if own.sum() >= 5 else delays) for own in (is_reciprocal, ~is_reciprocal)]
        return cls(max(6 * spreads[0], least), max(6 * spreads[1], 3 * misfit, 3 * least), misfit, least)


def check_shots(line: xr.Dataset, picks: xr.Dataset, skip: Array, is_clear: bool) -> list[Finding]:
    """At most one finding for each shot that is not flagged to `skip`. Unless the picks are clear, only reciprocity
    counts."""
    count, live = np.isfinite(picks.time.values).sum(axis=1), np.maximum(line.live.values.sum(axis=1), 1)
    if (usable := count >= _FEWEST_PICKS).sum() < 4 or (witnesses := witnesses_of(picks)) is None:
        return []
    period, rows = period_of(line, picks), np.flatnonzero(usable).tolist()
    # Without an uphole time, a shot's depth gives it a lead that cannot be told from a trigger error.
    depth = np.abs(picks.shot_depth.values - np.median(picks.shot_depth.values))
    lead = np.where(np.isfinite(picks.uphole_time.values), 0.3, 1) * witnesses.average(depth)
    trusted = usable
    for _ in range(2):  # the second time, without the witness of those that were found out
        fits = {row: witnesses.fits(row, trusted, _STILL)[0] for row in rows}
        usual = _Usual.of([fits[row] for row in rows if trusted[row]], period)
        judged = (row for row in rows if is_clear or fits[row].is_reciprocal)
        verdicts = {row: _verdict(line, witnesses, trusted, row, fits[row], usual, lead[row]) for row in judged}
        findings = {row: verdict for row, verdict in verdicts.items() if verdict is not None}
        trusted = usable & ~np.isin(np.arange(usable.size), list(findings))
        if not findings or trusted.sum() < 3:
            break
    if "amplitude" in line and trusted.sum() >= 3 and is_clear:
        confidence = np.nansum(np.where(np.isfinite(picks.time), picks.confidence, 0), axis=1) / live
        is_lost = (confidence < 0.6 * np.median(confidence)) & line.live.values.any(axis=1) & ~skip
        for row in sorted({*np.flatnonzero(is_lost).tolist(), *findings}):
            if found := _by_traces(line, witnesses, trusted, row, findings.get(row), usual, period):
                findings[row] = found
    return [findings[row] for row in sorted(findings)]


def _verdict(
    line: xr.Dataset, witnesses: Witnesses, trusted: Array, row: int, fit: Fit, usual: _Usual, lead: float
) -> Finding | None:
    """The simplest fault that explains the misfit of a shot's picks, if they have any."""
    if fit.misfit > max(2 * usual.misfit, usual.least / 2):
        moves = witnesses.moves(row)
        for finer in (np.linspace(-1, 1, 21) * witnesses.spacing, _STILL):
            fits = witnesses.fits(row, trusted, moves)
            best = int(np.argmin([each.misfit for each in fits]))
            moved, moves = fits[best], moves[best] + finer
        mirrored = witnesses.fits(row, trusted, _STILL, mirrored=True)[0]
        if mirrored.misfit < min(0.5 * fit.misfit, moved.misfit, 2 * usual.misfit + usual.least / 4):
            return reversed_spread(line, row)
        is_cure = moved.misfit < 0.6 * fit.misfit and abs(moved.delay) < usual.delay + lead
        # A change in the ground can mimic a move, but neither next to the shot nor in reciprocal times.
        before, after = witnesses.near_misfits(row, moves[0])
        is_seen = before > max(2 * after, usual.least)
        if fit.is_reciprocal and moved.is_reciprocal:
            was, now = (abs(each.delay) + each.scatter for each in (fit, moved))
            is_seen = was > max(2 * now, usual.least / 2) and not after > 1.5 * before
        if is_cure and is_seen and abs(moves[0]) >= 0.7 * witnesses.spacing:
            return _mislocated(line, witnesses, row, moves[0])
    if abs(fit.delay) > max(lead + (usual.reciprocal_delay if fit.is_reciprocal else usual.delay), 4 * fit.scatter):
        return _mistimed(line, row, fit.delay)
    if fit.misfit > max(5 * usual.misfit, 3 * usual.least):
        text = f"has first breaks that miss the other shots' by {fit.misfit / 2 * 1e3:.0f} ms, for no simple cause."
        return about_shot(line, row, "misfit", f"{text} Look at its gather.")
    return None


def _by_traces(
    line: xr.Dataset,
    witnesses: Witnesses,
    trusted: Array,
    row: int,
    found: Finding | None,
    usual: _Usual,
    period: float,
) -> Finding | None:
    """A delay or a move that lines the traces up much better than what the picks showed.

    A large fault leads the picker astray, or puts the arrivals before time zero, where it does not look.
    """
    if found is not None and found.kind == "order":
        return None
    shifts = np.arange(-np.ptp(line.time.values), np.ptp(line.time.values), period / 16)

    def best_shift(shot: int, among: Array) -> tuple[float, float]:
        scores = lined_up(line, shot, period)(witnesses.expected(shot, trusted, _STILL) + among[:, None])
        return among[scores.argmax()], scores.max()

    sound = [best_shift(other, shifts[np.abs(shifts) < 2 * period]) for other in witnesses.nearest(row, trusted)[:5]]
    (bias, usual_score), score = np.median(sound, axis=0), lined_up(line, row, period)
    slack, moves = bias + period * np.linspace(-0.25, 0.25, 9), witnesses.moves(row)

    def score_of(moves: Array, delay: float = 0.0) -> Array:
        expected = witnesses.expected(row, trusted, moves) + delay
        return np.max([score(expected + lag) for lag in slack], axis=0)

    kind, value = ("", 0.0) if found is None else (found.kind, found.value)
    known = score_of(np.array([value if kind == "position" else 0.0]), value if kind == "delay" else 0.0)[0]
    (shift, delayed), moved = best_shift(row, shifts), score_of(moves)
    if max(delayed, moved.max()) < max(1.3 * known, 0.6 * usual_score, 0.25):
        return None
    if moved.max() > delayed:
        return _mislocated(line, witnesses, row, moves[moved.argmax()])
    return _mistimed(line, row, shift - bias) if abs(shift - bias) > max(period / 2, usual.delay) else None


def _mistimed(line: xr.Dataset, row: int, delay: float) -> Finding:
    size, late = f"{abs(delay) * 1e3:.1f} ms", delay > 0
    text = f"is mistimed: its first breaks come {size} {'later' if late else 'earlier'} than the other shots imply."
    return about_shot(line, row, "delay", text, f"Shift it {size} {'earlier' if late else 'later'}", round(delay, 4))


def _mislocated(line: xr.Dataset, witnesses: Witnesses, row: int, move: float) -> Finding:
    """A shot that seems to have jumped to its mirror image in the spread more likely has that spread reversed."""
    mirror = np.nanmin(witnesses.x[row]) + np.nanmax(witnesses.x[row]) - 2 * witnesses.shot_x[row]
    if abs(move) > 6 * witnesses.spacing and abs(move - mirror) < max(1.5 * witnesses.spacing, 0.1 * abs(move)):
        return reversed_spread(line, row)
    move = float(f"{move:.3g}")
    place = f"x = {line.shot_x.values[row] + move:,.1f} m"
    text = f"is mislocated: its first breaks put it at {place}, {move:+g} m from where it is stated."
    return about_shot(line, row, "position", text, f"Move it to {place}", move)
