"""`export`: a model as a file for another solver."""

from pathlib import Path
from typing import Literal

from yardcp.files.disk import StrPath, write_atomically
from yardcp.model.errors import InputError, file_error, quoted
from yardcp.model.instance import Instance
from yardcp.model.language import _
from yardcp.model.words import listed
from yardcp.planning.settings import require_instance

ExportMethod = Literal["milp", "milp-compact", "chains"]

_SUFFIXES = {
    "milp": (".mps", ".lp"),
    "milp-compact": (".mps", ".lp"),
    "chains": (".pb", ".pbtxt", ".txt", ".textproto"),
}


def export(instance: Instance, path: StrPath, *, method: ExportMethod | None = None) -> None:
    """Write a MILP as .mps or .lp, or `chains` as a CP-SAT proto: binary in .pb, and text in .pbtxt.

    Without a method, the file's name chooses `milp` or `chains`.
    """
    from yardcp.solver.export import chains_proto, milp_text

    require_instance(instance)
    file = Path(path)
    suffix = file.suffix.lower()
    chosen = method or ("chains" if suffix in _SUFFIXES["chains"] else "milp")
    if chosen not in _SUFFIXES:
        raise InputError(
            _("the method must be one of {names}, not {method}", names=", ".join(_SUFFIXES), method=quoted(method))
        )
    if suffix not in _SUFFIXES[chosen]:
        raise file_error(
            file,
            _(
                "for the method {chosen}, the name must end in {value}",
                chosen=chosen,
                value=listed(_SUFFIXES[chosen], "or"),
            ),
        )
    if chosen == "chains":
        write_atomically(file, chains_proto(instance, as_text=suffix != ".pb"))
    else:
        write_atomically(file, milp_text(instance, chosen, as_mps=suffix == ".mps"))
