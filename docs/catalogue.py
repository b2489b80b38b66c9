"""Write catalogue.md from the docstrings of the cut files. `make tables` runs this."""

import re
import sys
from pathlib import Path

from cuts.kit.registry import BUILT_IN

HEAD = """# The catalogue of cuts

This page is made from the files in `cuts/`, which also say how each cut is separated. A *required*
family is needed for a right answer. `x` and `y` sum the LP's values over arcs and depots, and
[the problem](problem.md#symbols) has the other symbols. Credits come from secondary sources, and a
family without one is not claimed as new. This measures each family at one root:

```sh
bac cuts compare ubike-taipei-4km
```
"""


def page() -> str:
    sections = [HEAD]
    for family in BUILT_IN:
        about = sys.modules[family.__module__].__doc__.strip()
        statement = re.match(r"(?s).*?\nValid: .*?(?=\n\n)", about)[0]
        credit = about.partition("\nCredit: ")[2]
        file = family.__module__.replace(".", "/") + ".py"
        role = (
            "It is required. "
            if family.required
            else ""
            if family.default
            else "It is off by default. "
        )
        foot = f"{role}Credit: {credit}" if credit else role
        sections.append(
            f"## [{family.name}](../{file})\n\n{statement}\n\n{foot.strip()}".strip() + "\n"
        )
    return "\n".join(sections)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), "utf-8")
