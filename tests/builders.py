"""Small surveys and files whose right answers are known in closed form."""

import struct

import numpy as np
import pandas as pd
import segyio

import workbench as wb
from workbench.data.geometry import build_geometry


def survey(shots, receivers, max_offset=np.inf, elevation=lambda x: 0 * x, **columns):
    shots, receivers = np.asarray(shots, float), np.asarray(receivers, float)
    i, j = np.nonzero(np.abs(receivers - shots[:, None]) <= max_offset)
    table = {"shot": i + 1, "channel": j + 1, "source_x": shots[i], "receiver_x": receivers[j]}
    table |= {"source_elevation": elevation(shots[i]), "receiver_elevation": elevation(receivers[j])}
    return build_geometry(pd.DataFrame(table | columns))


def flat_times(offset, thicknesses, velocities):
    """First arrivals over flat layers: the direct wave, and a head wave from each layer faster than all above."""
    s = 1 / np.array(velocities, float)
    branches = [
        np.abs(offset) * s[k] + 2 * np.sum(np.array(thicknesses[:k]) * np.sqrt(s[:k] ** 2 - s[k] ** 2))
        for k in range(s.size)
        if (s[k] < s[:k]).all()
    ]
    return np.min(branches, axis=0)


def flat_picks(thicknesses=(12,), velocities=(600, 2000)):
    geometry = survey(np.arange(0, 301, 30), np.arange(0, 301, 5), 150)
    return wb.make_picks(geometry, flat_times(geometry.offset.values, thicknesses, velocities))


def causal_wavelet(lag, frequency=40):
    lag = np.maximum(lag, 0)
    return np.sin(2 * np.pi * frequency * lag) * np.exp(-1.2 * frequency * lag)


def line_with(geometry, arrivals, wavelet=causal_wavelet, noise=0.01, interval=0.001, samples=400):
    """Traces with a wavelet at each arrival, and ground roll five times as strong at 250 m/s."""
    time = np.arange(samples) * interval
    roll = 5 * wavelet(time - 0.03 - np.abs(geometry.offset.values)[..., None] / 250)
    traces = wavelet(time - arrivals[..., None]) + roll + noise * np.random.default_rng(0).standard_normal(roll.shape)
    return (
        geometry.copy(deep=True)
        .assign_coords(time=time)
        .assign(amplitude=(("shot", "channel", "time"), np.nan_to_num(traces)))
    )


def write_segy(path, headers, samples=None, binary=None, endian="big"):
    """A SEG-Y file with one dict of {byte: value} a trace. Trace i holds i + 1, i + 2, ... unless samples are given."""
    samples = np.arange(len(headers))[:, None] + np.arange(1, 9) if samples is None else samples
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount, spec.endian = 5, range(samples.shape[1]), len(headers), endian
    with segyio.create(str(path), spec) as file:
        file.bin.update({3217: 2000} | (binary or {}))
        for index, header in enumerate(headers):
            file.header[index], file.trace[index] = header, samples[index].astype(np.float32)
    return path


def spread(shots=(1, 2), channels=4, **fields):
    """Headers of a fixed spread at 10 m; further fields are given as b<byte>=value."""
    extra = {int(name[1:]): value for name, value in fields.items()}
    return [{9: s, 13: c + 1, 73: 5 + 10 * i, 81: 10 * c} | extra for i, s in enumerate(shots) for c in range(channels)]


def seg2_bytes(traces, keys, order="<"):
    """A SEG-2 file of float32 traces, with a dict of strings for each."""
    blocks = []
    for samples, strings in zip(traces, keys):
        texts = [f"{key} {value}\0".encode() for key, value in strings.items()]
        text = b"".join(struct.pack(order + "H", len(t) + 2) + t for t in texts) + b"\0\0"
        head = struct.pack(order + "HHIIB", 0x4422, 32 + len(text), 4 * len(samples), len(samples), 4).ljust(32, b"\0")
        blocks.append(head + text + np.asarray(samples, order + "f4").tobytes())
    starts = 36 + 4 * len(blocks) + np.cumsum([0, *map(len, blocks[:-1])])
    head = struct.pack(order + "HHHHB", 0x3A55, 1, 4 * len(blocks), len(blocks), 1).ljust(32, b"\0")
    return head + struct.pack(f"{order}{len(blocks)}I", *starts) + b"\0" * 4 + b"".join(blocks)
