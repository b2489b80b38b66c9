"""Copy the headline table into the README, between its markers. `make tables` runs this last."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
START, END = "<!-- table5 -->\n", "<!-- /table5 -->"

if __name__ == "__main__":
    readme = ROOT / "README.md"
    _, table = (ROOT / "paper_tables" / "headline.md").read_text("utf-8").split("\n\n", 1)
    before, rest = readme.read_text("utf-8").split(START)
    readme.write_text(before + START + table + rest[rest.index(END) :], "utf-8")
