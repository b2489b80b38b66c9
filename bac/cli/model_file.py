"""`bac solve --write-model`."""

from pathlib import Path

from bac import plugins
from bac.cli.arguments import RESTRICTIONS, Controls
from bac.errors import InputError
from bac.formats.files import replacing
from bac.options import Options
from bac.plugins import unknown_ids_as_input
from bac.problem.instance import Instance
from bac.solvers.interface import Model
from cuts.kit.registry import BUILT_IN


def write_model(
    instance: Instance, method: str, controls: Controls, files: list[Path], path: Path
) -> None:
    """The file is the same whichever solver is named."""
    from bac.solvers import scip

    options = Options(**controls, families=plugins.families(files))
    is_restricted = files or any(controls[name] for name in RESTRICTIONS)
    if options.upper_bound is not None or (method != "bac" and is_restricted):
        raise InputError(
            "--write-model takes no upper bound, and restrictions or plug-ins only with --method bac"
        )
    if path.suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: the name should end in .lp or .mps")
    instance.require_one_day("--write-model")
    instance.require_one_trip("--write-model")
    model, about = _root(instance, options) if method == "bac" else _compact(instance, method)
    with replacing(path) as draft:
        scip.write_model(model, draft)
    print(f"Wrote {path}: {len(model.cost)} variables, {len(model.rows)} rows. {about}")


def _compact(instance: Instance, method: str) -> tuple[Model, str]:
    from bac import compact

    other = f", and not the model of --method {method}" * (method not in ("auto", "compact"))
    return compact.build(instance)[0], f"It is the paper's compact model{other}."


def _root(instance: Instance, options: Options) -> tuple[Model, str]:
    from bac.cutlab.model_file import root_model
    from bac.warm_up import warm_up

    if options.node_limit not in (None, 1):
        raise InputError(
            "--write-model writes the root, so the only --node-limit that it takes is 1"
        )
    warm_up(print)
    with unknown_ids_as_input():
        model, cuts, bound = root_model(instance, options)
    lines = [
        "It is the base of bac" + f", with {cuts} cuts of the root" * bool(options.node_limit) + "."
    ]
    lines += ["Its LP has no solution." if bound is None else f"Its LP bound is {bound:.12g}."]
    lines += [
        "It lacks the rows that bac adds lazily, so a whole solution of it need not be a plan."
    ]
    if options.families != BUILT_IN and not options.node_limit:
        lines += ["The rows of plug-ins come only with --node-limit 1."]
    return model, "\n".join(lines)
