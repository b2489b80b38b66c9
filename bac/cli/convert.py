from bac.cli.common import File, Format, MaxDistance, Output, Rounding, load, write_or_print
from bac.formats.files import require_writable


def convert(
    file: File,
    output: Output = None,
    max_distance: MaxDistance = None,
    format: Format = None,
    rounding: Rounding = None,
) -> None:
    """Write any instance that bac can read as JSON, format 1."""
    if output:
        require_writable(output, file)
    write_or_print(output, load(file, format, rounding, max_distance).to_dict())
