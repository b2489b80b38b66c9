"""Where the files that ship with the package are: in the checkout, or inside the wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
ROOT = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent


def find_instance(name: str | Path) -> Path:
    """The path as given if it exists, or else the shipped instance of that name."""
    path = Path(name)
    if path.exists() or len(path.parts) != 1:
        return path
    wanted = path.name.removesuffix(".json")
    shipped = (file for file in ROOT.glob("instances/*/*.json") if file.stem == wanted)
    return next(shipped, path)
