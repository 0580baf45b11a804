"""HTML and SVG in which every plain string is escaped, so that users' text stays text."""

import json
import pkgutil
from collections.abc import Iterable, Sequence
from html import escape

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:"


class Markup(str):
    """Text that is already markup."""


Content = str | None | Iterable["Content"]


def joined(content: Content) -> Markup:
    if content is None or isinstance(content, str):
        return content if isinstance(content, Markup) else Markup(escape(content or "", quote=False))
    return Markup("".join(map(joined, content)))


def tag(name: str, /, *content: Content, **attributes: object) -> Markup:
    """`class_` becomes `class`, and `data_batch` becomes `data-batch`. An attribute of None is left out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{round(value, 1) if isinstance(value, float) else escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(
        f"<{name}{written}>"
        if name in ("meta", "link", "input", "br")
        else f"<{name}{written}>{joined(content)}</{name}>"
    )


def asset(name: str) -> Markup:
    return Markup((pkgutil.get_data(__name__, f"assets/{name}") or b"").decode())


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def table(headers: Sequence[str], rows: Iterable[Content], **attributes: object) -> Markup:
    head = tag("thead", tag("tr", (tag("th", header) for header in headers)))
    return tag("div", tag("table", head, tag("tbody", rows), **attributes), class_="scroll")


def row(cells: Iterable[Content], **attributes: object) -> Markup:
    return tag("tr", (tag("td", cell) for cell in cells), **attributes)


def figure(label: str, value: str, remark: str, tone: str = "") -> Markup:
    """One of the headline numbers."""
    return tag("div", tag("span", label), tag("strong", value), tag("small", remark), class_=f"figure {tone}".strip())


def section(name: str, heading: str, *content: Content) -> Markup:
    return tag("section", tag("h2", heading), *content, id=name)


def document(title: str, lang: str, body: Content, script: str | None = None, data: object = None) -> str:
    """A whole page that asks the network for nothing."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", asset("page.css"), asset("chart.css")),
    )
    scripts = [tag("script", asset("tips.js")), tag("script", asset("map.js"))]
    if script is not None:
        encoded = Markup(json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"))
        scripts += [
            tag("script", encoded, type="application/json", id="data"),
            tag("script", asset(script)),
        ]
    return (
        "<!DOCTYPE html>\n"
        + tag("html", head, tag("body", body, scripts), lang="pt-BR" if lang == "pt" else "en")
        + "\n"
    )
