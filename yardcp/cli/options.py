"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from yardcp.model.instance import Movement
from yardcp.model.language import Language
from yardcp.solver.search import Method

InstancePath = Annotated[
    Path, Argument(metavar="INSTANCE", help="JSON, a workbook, or a table of batches with --yard.")
]
PlanPath = Annotated[Path, Argument(metavar="PLAN", help="JSON, or a table of batch, route and entry time.")]
Paths = Annotated[list[Path], Argument(metavar="PATH", help="Instance files, or folders of them.")]

TimeLimit = Annotated[float, Option(metavar="S", help="Seconds for each instance, all phases together.")]
Effort = Annotated[
    int | None,
    Option(metavar="N", help="Stop after counted work of about N ms of one core, so that runs repeat."),
]
Workers = Annotated[
    int | None, Option(metavar="N", min=1, help="Threads for each instance; by default the usable cores.")
]
Seed = Annotated[int, Option(metavar="N", help="With one worker, a run that ends by proof or --effort repeats.")]
MethodName = Annotated[Method, Option("--method", help="How to solve.")]
Jobs = Annotated[int, Option(metavar="N", min=1, help="Instances at once, in processes that share the cores.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")]
Resume = Annotated[bool, Option("--resume", help="Keep the results in --out whose input and options are unchanged.")]

MovementRule = Annotated[Movement | None, Option("--movement", help="Replace the instance's movement rule.")]
Close = Annotated[list[str] | None, Option(metavar="ID[@START-END]", help="Close a resource for this run; may repeat.")]
YardFile = Annotated[Path | None, Option("--yard", metavar="FILE", help="The yard, for a table of batches.")]
Start = Annotated[str | None, Option(metavar="TIME", help="Clock time, or date and time, of time 0.")]

TimeZone = Annotated[str | None, Option(metavar="ZONE", help="For daylight saving, as in Europe/Paris.")]
Columns = Annotated[
    list[str] | None, Option("--column", metavar="HEADER=FIELD", help="What a header holds: Prefixo=id; may repeat.")
]
SheetName = Annotated[str | None, Option("--sheet", metavar="NAME", help="The workbook's sheet of batches.")]
Now = Annotated[str | None, Option(metavar="T", help="No step is entered before this time or clock time.")]
BestEffort = Annotated[bool, Option("--best-effort", help="If no plan exists, give up as little as can be.")]
ChangeCost = Annotated[
    str | None, Option(metavar="N", help="What each changed order costs, as dwell; by default the instance's, or 0.")
]
Freeze = Annotated[
    str | None, Option(metavar="T", help="Keep the orders to leave within this time; by default the instance's, or 0.")
]

AsJson = Annotated[bool, Option("--json", help="Print one JSON object a line, and nothing else.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write STEM.plan.json for each instance, and summary.csv.")]
PlanOutput = Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Write the plan to this JSON file.")]
Reports = Annotated[
    list[Path] | None,
    Option("--report", metavar="FILE", help="Write a .html, .svg, .xlsx or .csv report; may repeat."),
]
Lang = Annotated[Language, Option(envvar="YARDCP_LANG", help="The language of messages, reports and workbooks.")]
Kind = Annotated[Literal["track", "dumper"] | None, Option(help="Close only resources of this kind.")]
