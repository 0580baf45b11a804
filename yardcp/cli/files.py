"""Commands that only write files: `example`, `convert`, `export` and `schema`."""

import json
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import yardcp
from yardcp.cli import options
from yardcp.cli.inputs import Reading, require_writable
from yardcp.cli.session import Exit, console, note
from yardcp.files.disk import read_text, write_atomically
from yardcp.files.examples import COMPANIONS
from yardcp.files.json_files import as_data
from yardcp.files.json_text import readable_json
from yardcp.files.loading import remembering
from yardcp.model.errors import InputError, file_error, in_file
from yardcp.model.language import _
from yardcp.views.printing import print_table

_TEMPLATE = "small"


def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Leave it out to list them.")] = None,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE", help="A .json file, or an .xlsx workbook to fill in."),
    ] = None,
    lang: options.Lang = "en",
) -> Exit:
    """List the bundled instances, or write one."""
    if name is None and output is None:
        instances = {name: yardcp.example(name) for name in yardcp.examples()}
        rows = (
            (
                name,
                len(one.batches),
                len(one.yard.all_routes()),
                one.movement,
                " ".join(dict.fromkeys(c.resource for c in one.closures)),
            )
            for name, one in instances.items()
        )
        print_table(console(), (_("name"), _("batches"), _("routes"), _("movement"), _("closures")), rows, (0, 3, 4))
        note(
            "\n" + _("Also, for import, check, critical --scenarios and --yard: {names}.", names=", ".join(COMPANIONS))
        )
        return Exit.SUCCESS
    if name in COMPANIONS:
        if output and output.suffix.lower() in (".xlsx", ".csv"):
            raise file_error(output, _("{name} is not an instance, so it cannot be written as a table", name=name))
        text = read_text(COMPANIONS[name])
        write_atomically(output, text) if output else print(text, end="")
    elif output:
        yardcp.save(yardcp.example(name or _TEMPLATE), output, lang=lang)
    else:
        print(readable_json(as_data(yardcp.example(name or _TEMPLATE))), end="")
    return Exit.SUCCESS


def convert(
    source: Annotated[Path, Argument(metavar="SOURCE", help="JSON, a workbook, or a table of batches with --yard.")],
    target: Annotated[Path, Argument(metavar="TARGET", help="A .json or .xlsx file.")],
    yard: options.YardFile = None,
    start: options.Start = None,
    time_zone: options.TimeZone = None,
    sheet: options.SheetName = None,
    column: options.Columns = None,
    now: options.Now = None,
    movement: options.MovementRule = None,
    close: options.Close = None,
    lang: options.Lang = "en",
) -> Exit:
    """Turn an instance from JSON into a workbook, or back."""
    require_writable([target], [source, yard])
    if target.suffix.lower() not in (".json", ".xlsx"):
        raise file_error(target, _("the target's name must end in .json or .xlsx"))
    reading = Reading(yard, start, movement, close, time_zone, sheet, column, now)
    yardcp.save(remembering(reading.load(source), reading.columns()), target, lang=lang)
    return Exit.SUCCESS


def export(
    instance_path: options.InstancePath,
    output: Annotated[
        Path, Option("-o", "--output", metavar="FILE", help="A .mps or .lp file; for chains, .pb or .pbtxt.")
    ],
    method: Annotated[
        Literal["milp", "milp-compact", "chains"] | None,
        Option("--method", help="By default milp, or chains for a proto."),
    ] = None,
    movement: options.MovementRule = None,
    close: options.Close = None,
    yard: options.YardFile = None,
    start: options.Start = None,
    time_zone: options.TimeZone = None,
    sheet: options.SheetName = None,
    column: options.Columns = None,
    now: options.Now = None,
    lang: options.Lang = "en",
) -> Exit:
    """Write a model for another solver. Its optimum is the plan's objective."""
    require_writable([output], [instance_path, yard])
    instance = Reading(yard, start, movement, close, time_zone, sheet, column, now).load(instance_path)
    try:
        yardcp.export(instance, output, method=method)
    except InputError as error:
        raise InputError(in_file(instance_path, error.problems)) from None
    note(_("Wrote {file}", file=output))
    return Exit.SUCCESS


def schema(kind: Annotated[Literal["instance", "plan"], Argument(metavar="instance|plan")]) -> Exit:
    """Print a file format's JSON Schema, for editors and other tools."""
    print(json.dumps(yardcp.schema(kind), indent=2))
    return Exit.SUCCESS
