"""A suite file, the runs that it stands for, and the known values that their results are held against.

Only the harness reads those values. A solve never does.
"""

from __future__ import annotations

import csv
import glob
import itertools
import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from bac import plugins
from bac.bench import certified, cpsat
from bac.bench.records import SOURCE, TABLES, Identity, Reference, code_hash, digest, instance_hash
from bac.errors import InputError, require_choice, suggest
from bac.formats.files import naming, read_text
from bac.options import Options, PlainOptions, Threads
from bac.problem.generator import generate
from bac.problem.instance import Instance
from bac.problem.schema import Amount, Record, validate
from bac.reading import read
from bac.report.text import open_depots, vehicle_count
from bac.shipped import ROOT
from bac.solve import METHODS, require_honoured, solve
from cuts import Constraint

SUITES = ROOT / "benchmarks"
BEFORE, AFTER = "before", "after"
GENERATED = re.compile(
    r"generate:(?:(mixed)-)?(\w+)-m(\d+)-n(\d+)-k(\d+)-s(\d+)(?:-b(-?\d+))?(?:-d(\d+))?"
)


def read_own(path: Path) -> dict[str, Reference]:
    """A table of name, cost and, if known, lower_bound."""
    with naming(path):
        rows = list(csv.DictReader(read_text(path).splitlines()))
        return {
            row.get("name", ""): validate(
                Reference,
                {k: row[k] for k in ("cost", "lower_bound") if row.get(k)},
                f"line {line}",
            )
            for line, row in enumerate(rows, 2)
        }


def find(file: Path, data: Path | None, rounding: str | None) -> Reference | None:
    """Find the known value of a shipped instance or a public file, if it is read as that value assumes."""
    if file.is_relative_to(ROOT.resolve() / "instances"):
        return _shipped().get(file.stem)
    if data is None or not file.is_relative_to(data.resolve()):
        return None
    row = _published().get(f"{file.parent.name}/{file.name}")
    if row is None or (row["rounding"] or None) != rounding:
        return None
    unit = float(row["unit"])
    cost, slack = float(row["value"]) * unit, float(row["precision"]) * unit / 2
    bound = cost if row["proven"] == "yes" else None
    return Reference(
        cost=cost,
        lower_bound=bound,
        slack=slack,
        collection=file.parent.name,
        disputed=row["proven"] == "disputed",
    )


@cache
def _shipped() -> dict[str, Reference]:
    return read_own(ROOT / "instances" / "reference.csv")


@cache
def _published() -> dict[str, dict[str, str]]:
    lines = read_text(ROOT / "benchmarks" / "published.csv").splitlines()
    return {row["file"]: row for row in csv.DictReader(lines)}


class Settings(PlainOptions):
    """What a suite, a group of runs or one of its options may set. The innermost wins."""

    solver: str = "scip"
    time_limit: Annotated[Amount, Field(allow_inf_nan=False)] = 60
    threads: Threads = 1
    memory_limit: Annotated[int, Field(gt=0)] = 4096  # MB
    without: list[str] = []  # noqa: RUF012
    plugins: list[str] = []  # noqa: RUF012
    max_distance: Annotated[Amount, Field(allow_inf_nan=False)] | None = None
    format: str | None = None
    rounding: str | None = None
    shuffle: bool = False  # whether each seed also renumbers the depots and the stations
    fix_design: bool = False  # whether runs keep to the depots and the fleet size of a first solve
    log: bool = False
    plans: bool = True  # whether records keep the routes, whose loads give the demands away

    def for_seed(self, seed: int) -> Options:
        return Options(**self.controls(), seed=seed, **plugins.parts(self.plugins))


CONTROLS = (
    "node_limit",
    "work_limit",
    "upper_bound",
    "open_depots",
    "closed_depots",
    "vehicles",
    "settings",
)

STATED = {
    "format",
    "rounding",
    "max_distance",
    "open_depots",
    "closed_depots",
    "vehicles",
    "plugins",
}
"""The settings that say which problem is solved."""
DESIGN_WORK = 5


class _Variant(Settings):
    label: Annotated[str, Field(min_length=1)] = "default"


class _Group(Settings):
    instances: Annotated[list[str], Field(min_length=1)]
    methods: Annotated[list[str], Field(min_length=1)] = ["auto"]  # noqa: RUF012
    options: Annotated[list[_Variant], Field(min_length=1)] = [_Variant()]  # noqa: RUF012
    seeds: Annotated[list[int], Field(min_length=1)] = [0]  # noqa: RUF012


class _Suite(Settings):
    description: str = ""
    table: str | None = None
    references: str | None = None
    runs: Annotated[list[_Group], Field(min_length=1)]


class Run(Record):
    """Everything that it takes to make a record, as plain data."""

    suite: str
    table: str | None
    source: str  # a file, or a recipe to generate
    settings: Settings
    identity: Identity
    reference: Reference | None
    position: int  # of its options, among those of its group
    checkout: Path = SOURCE  # whose code makes it
    side: str = ""  # its subfolder of the records, where two checkouts are compared

    @property
    def name(self) -> str:
        return f"{self.side}/{self.identity.stem}".lstrip("/")


def load_instance(source: str, settings: Settings) -> Instance:
    instance = _read(source, settings.format, settings.rounding)
    limit = settings.max_distance
    return instance if limit is None else instance.with_max_distance(limit)


def _read(source: str, format: str | None, rounding: str | None) -> Instance:
    if recipe := GENERATED.fullmatch(source):
        fleet, regime, *numbers = recipe.groups()
        depots, stations, vehicles, seed, imbalance, days = (int(number or 0) for number in numbers)
        fleet = fleet or "single"
        return generate(depots, stations, vehicles, regime, seed, fleet, imbalance, days or None)
    return read(source, format=format, rounding=rounding)


def read_suite(name: str, data: Path | None, overrides: dict[str, Any]) -> list[Run]:
    """List the runs of a suite, given by path or by name. All of it is validated before any is run."""
    path, suite = read_suite_file(name)
    with naming(path):
        return runs_of(suite, path, data, overrides)


def read_suite_file(name: str) -> tuple[Path, dict[str, Any]]:
    path = Path(name) if Path(name).is_file() else SUITES / f"{name}.toml"
    if not path.is_file():
        raise InputError(
            f"no suite {name!r}; {suggest(name, sorted(f.stem for f in SUITES.glob('*.toml')))}"
        )
    with naming(path):
        try:
            return path, tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}") from None


def runs_of(
    suite: dict[str, Any], path: Path, data: Path | None, overrides: dict[str, Any]
) -> list[Run]:
    """List a suite's runs. Its files are looked for beside `path`, which also names it."""
    runs = list(_expand(validate(_Suite, suite), path, data, overrides))
    stem, times = Counter(run.identity.stem for run in runs).most_common(1)[0]
    if times > 1:
        raise InputError(f"{times} runs are named {stem}; give their options different labels")
    return runs


def against(runs: list[Run], checkout: Path) -> list[Run]:
    """List each run twice: `before` by the code of another checkout, and `after` by ours."""
    if not (checkout / "bac/version.py").is_file():
        raise InputError(f"{checkout}: is not a checkout of bac; `git worktree add` makes one")
    code, twins = code_hash(checkout := checkout.resolve()), []
    for run in runs:
        identity = run.identity.model_copy(update={"code": code})
        twins.append(
            run.model_copy(update={"side": BEFORE, "checkout": checkout, "identity": identity})
        )
        twins.append(run.model_copy(update={"side": AFTER}))
    return twins


def plugin_hashes(files: list[str]) -> dict[str, str]:
    hashes = {}
    for path in map(Path, files):
        with naming(path):
            hashes[path.name] = digest(read_text(path))
    return hashes


def _expand(
    suite: _Suite, path: Path, data: Path | None, overrides: dict[str, Any]
) -> Iterator[Run]:
    if suite.table is not None:
        require_choice("table", suite.table, TABLES)
    own = read_own(path.parent / suite.references) if suite.references else {}

    @cache
    def describe(
        source: str, format: str | None, rounding: str | None, limit: float | None
    ) -> tuple[str, str, list[str], bool]:
        instance = load_instance(
            source, Settings(format=format, rounding=rounding, max_distance=limit)
        )
        name = Path(source).stem.removeprefix("generate:")
        return (
            name,
            instance_hash(instance),
            [depot.id for depot in instance.depots],
            bool(instance.days),
        )

    code, design = code_hash(), cache(_best_design)
    for group in suite.runs:
        sources = [s for pattern in group.instances for s in _find(pattern, path.parent, data)]
        for source, method, (position, variant), seed in itertools.product(
            dict.fromkeys(sources), group.methods, enumerate(group.options), group.seeds
        ):
            require_choice("method", method, [*METHODS, cpsat.NAME, certified.NAME])
            settings = _merged([suite, group, variant], overrides, path.parent, method, seed)
            name, fingerprint, depots, has_days = describe(
                source, settings.format, settings.rounding, settings.max_distance
            )
            if has_days and method not in METHODS:
                raise InputError(f"{name} has days, which the method {method} does not model")
            for depot in (*settings.open_depots, *settings.closed_depots):
                require_choice(f"depot of {name}", depot, depots)
            if settings.fix_design:
                settings = settings.model_copy(
                    update=design(source, settings.model_dump_json(include=STATED))
                )
            unset = {key for key in CONTROLS if getattr(settings, key) in (None, [], {})}
            unset |= {key for key in ("shuffle", "repeatable") if not getattr(settings, key)}
            options = settings.model_dump(
                mode="json", exclude={"plugins", "without", "log", "plans", "fix_design", *unset}
            )
            options["plugins"] = plugin_hashes(settings.plugins)
            identity = Identity(
                instance=name, method=method, label=variant.label, seed=seed,
                instance_hash=fingerprint, options=options, code=code,
            )  # fmt: skip
            reference = own.get(name) or find(Path(source), data, settings.rounding)
            fixed = settings.open_depots or settings.closed_depots or settings.vehicles
            changed = fixed or settings.max_distance is not None
            constrained = any(issubclass(f, Constraint) for f in plugins.families(settings.plugins))
            known = None if changed or constrained else reference
            yield Run(
                suite=path.stem,
                table=suite.table,
                source=source,
                settings=settings,
                identity=identity,
                reference=known,
                position=position,
            )


def _best_design(source: str, stated: str) -> dict[str, Any]:
    """Give the controls that fix the best design of a short solve. Its work is counted, so it repeats."""
    settings = Settings.model_validate_json(stated)
    instance = load_instance(source, settings)
    controls = settings.model_dump(include={"open_depots", "closed_depots", "vehicles"})
    constraints = [f for f in plugins.families(settings.plugins) if issubclass(f, Constraint)]
    result = solve(
        instance, solver="scip", threads=1, work_limit=DESIGN_WORK, plugins=constraints, **controls
    )
    if not result.routes:
        raise InputError(f"{source}: no plan was found, so there are no depots and fleet to fix")
    used, vehicles = open_depots(result), vehicle_count(result)
    return {
        "open_depots": sorted({route.depot for route in result.routes}),
        "closed_depots": [depot.id for depot in instance.depots if depot.id not in used],
        "vehicles": (vehicles, vehicles),
    }


def _merged(
    layers: list[Settings], overrides: dict[str, Any], folder: Path, method: str, seed: int
) -> Settings:
    given: dict[str, Any] = {}
    tuning: dict[str, Any] = {}
    for layer in layers:
        tuning.update(layer.settings)
        given |= layer.model_dump(include=set(Settings.model_fields), exclude_unset=True)
    given["plugins"] = [str((folder / file).resolve()) for file in given.get("plugins", ())]
    settings = validate(Settings, given | {"settings": tuning} | overrides)
    options = settings.for_seed(seed)
    if method == cpsat.NAME:
        cpsat.require_honoured(options)
    elif method == certified.NAME:
        certified.require_honoured(options)
    else:
        require_honoured(method, options)
    if not settings.without:
        return settings
    for name in settings.without:
        require_choice("cut family", name, options.part_names)
        if name in options.constraints:
            raise InputError(f"{name!r} is a constraint: leave out its plug-in instead")
    cuts = ["default"] if settings.cuts is None else settings.cuts
    cuts = [*cuts, *(f"-{name}" for name in settings.without)]
    return settings.model_copy(update={"cuts": cuts})


def _find(pattern: str, folder: Path, data: Path | None) -> list[str]:
    """Find files under --data, beside the suite, or else shipped with bac."""
    if GENERATED.fullmatch(pattern):
        return [pattern]
    if pattern.startswith("{data}/"):
        if data is None:
            raise InputError("this suite needs --data, the folder of the public files")
        places = [(data, pattern.removeprefix("{data}/"))]
    else:
        places = [
            (folder, pattern),
            (ROOT / "instances", f"*/{pattern.removesuffix('.json')}.json"),
        ]
    for root, wanted in places:
        files = [root / found for found in sorted(glob.glob(wanted, root_dir=root))]
        if files := [file for file in files if file.is_file() and file.suffix != ".sol"]:
            return [str(file.resolve()) for file in files]
    raise InputError(f"no instance matches {pattern!r}")
