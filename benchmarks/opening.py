"""Opening the usual line with its geometry, against segyio's read of the header fields."""

import lines
import segyio
from harness import Row, in_fresh_process, seconds

import workbench as wb

FIELDS = 9, 13, 17, 29, 41, 45, 49, 69, 71, 73, 77, 81, 85, 89, 95, 103, 109, 117, 125, 169, 215


def both(path):
    def peer():
        with segyio.open(path, ignore_geometry=True) as file:
            file.mmap()
            return [file.attributes(byte)[:] for byte in FIELDS]

    return seconds(lambda: wb.read_line(path), rounds=7), seconds(peer, rounds=7)


def rows(folder):
    ours, peer = in_fresh_process(both, in_fresh_process(lines.made, folder))
    yield Row(
        "Opening the usual line",
        f"{ours:.3f} s, {ours / peer:.1f} times",
        f"segyio, {len(FIELDS)} mapped fields: {peer:.3f} s",
        "≤ 3 times",
        ours <= 3 * peer,
    )
