"""Where the notebooks and sample lines are."""

from pathlib import Path


def bundled(folder: str) -> Path:
    """The `notebooks` or `data_samples` folder: inside an installed package, or at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "_bundled" / folder
    return inside if inside.is_dir() else package.parent / folder
