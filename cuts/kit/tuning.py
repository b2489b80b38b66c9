"""How a part of the solver declares its settings, so that `--set` and `bac settings` know them."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar


def setting(
    default: Any, meaning: str, low: float = 0, high: float = math.inf, main: bool = False
) -> Any:
    """A switch or a tuning value. Within its range, it may change a solve's time but not its truth.

    Its meaning is a sentence that stands alone. Without `--all`, `bac settings` lists the `main` ones.
    """
    return field(
        default=default, metadata={"meaning": meaning, "low": low, "high": high, "is_main": main}
    )


@dataclass(frozen=True)
class Tuning:
    """The settings of one part. The key of each is `PART.name`."""

    PART: ClassVar[str]
