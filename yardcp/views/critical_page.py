"""A criticality study as one page that stands alone."""

from collections import Counter

from yardcp.model.instance import Instance, clock_of
from yardcp.model.language import _, language, number
from yardcp.model.scenario import Criticality, CriticalRow
from yardcp.views import canvas
from yardcp.views.critical_tables import HEADERS, cells_of, closed_text, increase_text
from yardcp.views.markup import Markup, document, figure, row, section, shortened, table, tag
from yardcp.views.phrases import word_for
from yardcp.views.track_map import yard_picture

_SHADES = 4
_MOST_ROWS = 300
_MOST_IN_MAP = 40


def _shade(cost: int | None, worst: int) -> str:
    """One hue from light to dark, so that it reads in grey too. None is infeasible."""
    return "blocked" if cost is None else f"heat{-(-cost * _SHADES // worst)}" if cost else "heat0"


def _keys(worst: int) -> list[tuple[str, str]]:
    limits = {worst * shade // _SHADES: shade for shade in range(_SHADES, 0, -1)}
    shades = [(f"heat{shade}", _("up to +{cost}", cost=limit)) for limit, shade in sorted(limits.items()) if limit]
    return [*shades, ("blocked", _("infeasible"))]


def critical_page(instance: Instance, study: Criticality) -> str:
    title, show = " · ".join(filter(None, (_("Criticality"), instance.name))), clock_of(instance).show
    when = _("closed for the whole shift")
    if study.during:
        when = _(
            "closed from {start} to {end}",
            start=show(study.during[0]),
            end="∞" if study.during[1] is None else show(study.during[1]),
        )
    base, proved = study.baseline, sum(one.status in ("optimal", "infeasible") for one in study.rows)
    figures = [
        figure(
            _("Open yard"),
            "–" if base.objective is None else number(base.objective),
            word_for(base.status or "unknown"),
        ),
        figure(
            _("Scenarios"),
            number(len(study.rows)),
            _("{count} proved", count=number(proved)),
        ),
    ]
    for worst in study.rows[:1]:
        figures.append(
            figure(
                _("Worst closure"),
                increase_text(worst) if worst.increase_range else _("infeasible"),
                closed_text(worst),
            )
        )
    ranking = table([_(header) for header in HEADERS], (row(cells_of(one)) for one in study.rows[:_MOST_ROWS]))
    cut = _(
        "The worst {count} of {total}; the CSV has them all.",
        count=_MOST_ROWS,
        total=number(len(study.rows)),
    )
    body = [
        tag("header", tag("h1", title), tag("p", when)),
        tag("div", figures, class_="figures"),
        _yard(instance, study),
        _pairs(instance, study),
        _free(study),
        section("ranking", _("Ranking"), tag("p", cut) if len(study.rows) > _MOST_ROWS else None, ranking),
    ]
    return document(title, language(), body)


def _yard(instance: Instance, study: Criticality) -> Markup:
    singles = [one for one in study.rows if len(one.closed) == 1]
    heading = (
        _("The yard, by the cost of closing each resource alone")
        if singles
        else _("The yard, by the worst scenario that closes each resource")
    )
    worst_for: dict[str, CriticalRow] = {name: one for one in reversed(singles or study.rows) for name in one.closed}
    costs = {
        name: one.increase_range and (one.increase_range[1] or one.increase_range[0])
        for name, one in worst_for.items()
        if one.status != "unknown"
    }
    worst = max(filter(None, costs.values()), default=0)
    styles = {name: _shade(cost, worst) for name, cost in costs.items()}
    tips = {
        name: f"{closed_text(one)}\n{word_for(one.status)} {increase_text(one)}\n{_('Routes lost')}: {one.routes_lost}"
        for name, one in worst_for.items()
    }
    keys = canvas.swatches([("unstudied", _("not studied")), ("heat0", _("no cost")), *_keys(worst)])
    return section("yard", heading, keys.svg(""), yard_picture(instance.yard, heading, styles, tips))


def _pairs(instance: Instance, study: Criticality) -> Markup | None:
    if {len(one.closed) for one in study.rows} < {1, 2} or not any(len(one.closed) == 1 for one in study.rows):
        return None
    heading, pairs = _("Pairs that hurt more together than apart"), study.worse_together()
    if not pairs:
        return section("pairs", heading, tag("p", _("No pair is proved to hurt more together than apart.")))
    worst = max((extra for _unused, extra in pairs if extra), default=0)
    harm = Counter[str]()
    for one, extra in pairs:
        harm.update(dict.fromkeys(one.closed, extra or worst + 1))
    shown = dict(harm.most_common(_MOST_IN_MAP))
    names = [resource.id for resource in instance.yard.resources if resource.id in shown]
    margin = 16 + 7 * min(14, max(map(len, names)))
    size = min(36, (canvas.WIDTH - margin) // len(names))
    at = {name: margin + place * size for place, name in enumerate(names)}

    drawn = [tag("rect", x=margin, y=margin, width=size * len(names), height=size * len(names), class_="stripe")]
    for name, start in at.items():
        middle = start + size / 2 + 4
        drawn.append(tag("text", shortened(name, 14), x=margin - 6, y=middle, class_="name"))
        drawn.append(tag("text", shortened(name, 14), transform=f"translate({middle} {margin - 6}) rotate(-90)"))
    for one, extra in pairs:
        for first, second in (one.closed, one.closed[::-1]) if shown.keys() >= set(one.closed) else ():
            tip = tag("title", f"{closed_text(one)}\n{word_for(one.status)} {increase_text(one)}")
            box = tag("rect", x=at[first], y=at[second], width=size - 1, height=size - 1)
            text = tag(
                "text",
                "×" if extra is None else str(extra) * (len(str(extra)) * 6.5 < size),
                x=at[first] + size / 2,
                y=at[second] + size / 2 + 3,
            )
            drawn.append(tag("g", tip, box, text, class_=f"node cell {_shade(extra, worst)}"))
    note = _("Each cell is what the pair costs beyond the sum of its two closures.")
    if len(harm) > len(names):
        note += " " + _("Showing the {count} resources most involved.", count=len(names))
    chart = canvas.Panel(tag("g", drawn), margin + size * len(names) + 4).svg(heading)
    return section("pairs", heading, tag("p", note), canvas.swatches(_keys(worst)).svg(""), chart)


def _free(study: Criticality) -> Markup:
    note = _("All of one list, or any part of it, can be closed at once at no cost. Do not mix lists.")
    lists = tag("ol", (tag("li", ", ".join(names)) for names in study.free_sets))
    return section(
        "free",
        _("Free to close together"),
        tag("p", note if study.free_sets else _("Nothing is proved free to close.")),
        lists,
    )
