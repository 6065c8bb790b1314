"""The usual line, like the thesis's field line, and one ten times longer.

24 km, 391 shots in holes by 360 channels at 30 m, 1,000 m of relief, and seven layers of 550 to 4,750 m/s. First
breaks come from traced rays. Reflections are hyperbolas with the model's statics, and the ground roll is that of
flat layers. The traces are 3 s long at 4 ms: 245 MB, and 2.5 GB for the long line.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import fft

import workbench as wb
from workbench.data.geometry import at_traces, build_geometry
from workbench.physics.layers import Layers
from workbench.physics.rayleigh import rayleigh_velocity
from workbench.physics.rays import Pairs, trace
from workbench.synthetic import ray_line

VELOCITIES = np.array([550, 1250, 1950, 2650, 3350, 4050, 4750.0])
THICKNESSES = np.array([14, 22, 30, 38, 46, 55.0])
STATION, CHANNELS, SHOTS, LENGTH = 30.0, 360, 391, 24_000
FREQUENCY, INTERVAL, SAMPLES, DATUM = 20, 0.004, 750, 1700
REFLECTORS = (1.1, 1.0), (1.5, -0.9), (2.0, 0.8)  # time from the datum, and amplitude
_FIELDS = {9: "i4", 13: "i4", 29: "i2", 41: "i4", 45: "i4", 49: "i4", 69: "i2", 71: "i2", 73: "i4", 81: "i4", 115: "i2"}


def true_model(times=1):
    x = np.arange(0, times * LENGTH + 1, STATION)
    surface = 1150 + 400 * np.sin(x / 3300) + 95 * np.sin(x / 760 + 1) + 14 * np.sin(x / 170)
    k = np.arange(6)[:, None]
    thickness = THICKNESSES[:, None] * (
        1 + 0.5 * np.sin(x / (700 + 260 * k) + 2 * k) + 0.25 * np.sin(x / (230 + 70 * k) + k)
    )
    elevation = np.vstack([surface, surface - np.cumsum(thickness, axis=0), np.full(x.size, -400.0)])
    return Layers(x, elevation, np.outer(1 / VELOCITIES, np.ones(x.size)))


def geometry(model, times=1):
    """The spread stops rolling at the ends of the line, so that every shot has all its channels."""
    at = np.linspace(0, model.x.size - 1, times * SHOTS).round().astype(int)
    shot, channel = np.divmod(np.arange(at.size * CHANNELS), CHANNELS)
    source, receiver = at[shot], np.clip(at - CHANNELS // 2, 0, model.x.size - CHANNELS)[shot] + channel
    columns = {"shot": shot + 1, "channel": channel + 1, "source_depth": 16 + 4.0 * (shot % 3)}
    for kind, index in (("source", source), ("receiver", receiver)):
        columns |= {f"{kind}_x": model.x[index], f"{kind}_elevation": model.elevation[0, index].round(2)}
    return build_geometry(pd.DataFrame(columns))


def first_breaks(model, survey):
    """Traced on nodes three times finer than the stations."""
    ends = [at_traces(survey, name) for name in ("shot_x", "shot_depth", "receiver_x")]
    parts = []
    for rows in np.array_split(np.arange(survey.sizes["shot"]), survey.sizes["shot"] // SHOTS):
        near = model.x[(model.x >= ends[2][rows].min() - 600) & (model.x <= ends[2][rows].max() + 600)]
        parts.append(trace(model.at(near), Pairs(*(end[rows].ravel() for end in ends)), STATION / 3).time)
    return np.concatenate(parts).reshape(survey.offset.shape)


def true_statics(model, x, depth=0.0):
    base, under = model.at(x).depth[-2], model.at(x)
    return (
        (DATUM - under.elevation[-2]) / VELOCITIES[-1] - under.vertical_time(base) + under.vertical_time(depth + 0 * x)
    )


def ground_roll():
    """A trace for each whole number of stations from the shot."""
    frequency = fft.rfftfreq(8 * SAMPLES, INTERVAL)
    tabled = np.geomspace(1, 40, 40)
    velocity = rayleigh_velocity(tabled, THICKNESSES, VELOCITIES, VELOCITIES / 1.8, np.full(7, 2100.0))
    distance = STATION * np.arange(CHANNELS)[:, None]
    lag = distance / np.interp(frequency, tabled, velocity) + 1 / FREQUENCY + 0.03
    spectrum = (frequency / 9) ** 2 * np.exp(
        -((frequency / 9) ** 2) - 2j * np.pi * frequency * lag - frequency * lag / 12
    )
    traces = fft.irfft(spectrum)[:, :SAMPLES]
    return (25 * traces / np.abs(traces[0]).max()).astype(np.float32)


def hyperbola(vertical, offset):
    """With the RMS velocity of the average near surface over the rock."""
    above, rock = 2 * THICKNESSES / VELOCITIES[:-1], VELOCITIES[-1]
    squared = (above @ VELOCITIES[:-1] ** 2 + (vertical - above.sum()) * rock**2) / vertical
    return np.sqrt(vertical**2 + offset**2 / squared)


def write_traces(path, model, survey, arrivals):
    """16-bit SEG-Y, a few shots at a time."""
    layout = {"names": [*map(str, _FIELDS), "samples"], "offsets": [*(byte - 1 for byte in _FIELDS), 240]}
    layout = np.dtype(layout | {"formats": [*(">" + kind for kind in _FIELDS.values()), (">i2", SAMPLES)]})
    header, roll = np.zeros(1800, ">i2"), ground_roll()
    header[[1608, 1610, 1612, 1627]] = round(INTERVAL * 1e6), SAMPLES, 3, 1
    survey = survey.assign(
        shot_static=("shot", true_statics(model, survey.shot_x.values, survey.shot_depth.values)),
        receiver_static=("receiver", true_statics(model, survey.receiver_x.values)),
    )
    with open(path, "wb") as file:
        file.write(header.tobytes())
        for start in range(0, survey.sizes["shot"], 32):
            part = survey.isel(shot=slice(start, start + 32))
            offset, at = part.offset.values, lambda name, part=part: at_traces(part, name)
            static, delay = at("shot_static") + at("receiver_static"), 1 / FREQUENCY
            events = [(hyperbola(t - static, offset) + delay, a) for t, a in REFLECTORS]
            events.append((arrivals[start : start + 32] + delay, 4))
            line = ray_line(
                part,
                events,
                frequency=FREQUENCY,
                duration=SAMPLES * INTERVAL,
                interval=INTERVAL,
                noise=0.15,
                seed=start,
            )
            records = np.zeros(offset.shape, layout)
            records["samples"] = 1000 * (line.amplitude.values + roll[np.abs(offset / STATION).round().astype(int)])
            lengths = {41: "receiver_elevation", 45: "shot_elevation", 49: "shot_depth", 73: "shot_x", 81: "receiver_x"}
            values = {9: part.shot.values[:, None], 13: part.channel.values, 29: 1, 69: -100, 71: -100, 115: SAMPLES}
            for byte, value in (values | {byte: (100 * at(name)).round() for byte, name in lengths.items()}).items():
                records[str(byte)] = value
            file.write(records.tobytes())


def made(folder, times=1):
    """The SEG-Y file of the line that is this many times the usual length. It is made if it is not there."""
    path = Path(folder) / f"line_{times}.sgy"
    if not path.with_suffix(".npy").exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        survey = geometry(model := true_model(times), times)
        write_traces(path, model, survey, arrivals := first_breaks(model, survey))
        np.save(path.with_suffix(".npy"), arrivals)
    return path


def exact_picks(path):
    return wb.make_picks(wb.read_line(path), np.load(path.with_suffix(".npy")))


def exact_statics(line, times=1):
    model = true_model(times)
    shots, receivers = (
        true_statics(model, line.shot_x.values, line.shot_depth.values),
        true_statics(model, line.receiver_x.values),
    )
    return xr.Dataset(
        {"shot_static": line.shot_x.copy(data=shots), "receiver_static": line.receiver_x.copy(data=receivers)}
    )
