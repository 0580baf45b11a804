"""The proposal, as the dispatcher weighs it: what to radio, what it gains, and what it gives up."""

from collections.abc import Iterator

from yardcp.desk.board import Board
from yardcp.desk.page.forms import pinned
from yardcp.desk.page.words import news_in_words
from yardcp.model.language import _, language, number
from yardcp.model.plan import Plan
from yardcp.model.words import listed
from yardcp.operating.changes import count_of_changes
from yardcp.operating.news import News
from yardcp.operating.proposing import has_orders
from yardcp.planning.solving import given_up
from yardcp.views.changes import Notice, headings, notices
from yardcp.views.markup import Content, Markup, tag
from yardcp.views.phrases import word_for
from yardcp.views.shift import Shift
from yardcp.views.shift_page import status_of

_MOST_ITEMS = 100


def proposal_card(board: Board, shift: Shift, trial: News | None, last_news: str) -> Markup:
    proposal, buttons = board.proposal, []
    title = _("Orders in force") if proposal is None else _("Proposal") if board.orders else _("First proposal")
    if trial is not None:
        title = _("Trial: nothing is stored")
        buttons.append(tag("button", _("Store"), type="button", data_do="keep", class_="main"))
        buttons.append(tag("button", _("Discard"), type="button", data_do="discard"))
    elif has_orders(proposal):
        buttons.append(tag("button", _("Issue the orders"), type="button", data_do="issue", class_="main"))
    troubles = [board.trouble] if board.trouble else shift.reasons()
    if shift.is_empty and not troubles:
        troubles = [_("No plan was found in time.")]
    heading = _("The shift cannot be planned as it is stored") if board.trouble else _("No plan keeps every rule")
    content: list[Content] = [
        tag("p", last_news if trial is None else news_in_words(trial, shift.clock)) if proposal else None,
        None if shift.is_empty else _figures(board, shift),
        tag("div", tag("h3", heading), _items(troubles), class_="errors") if troubles else None,
    ]
    if proposal and board.orders and not shift.is_empty:
        content += [(tag("p", text, class_="gain") for text in _gains(board, shift, proposal)), _changes(shift)]
    if proposal and (warnings := _warnings(board, proposal)):
        content.append(tag("div", _items(warnings), class_="warnings"))
    if names := pinned(board):
        content.append(tag("p", _("Pinned: {batches}.", batches=listed(names))))
    return tag(
        "section",
        tag("div", tag("h2", title), tag("div", buttons, class_="buttons"), class_="heading"),
        tag("div", content, data_scroll="proposal"),
        id="proposal",
        class_="trial" if trial is not None else "pending" if proposal else None,
    )


def _items(texts: list[str]) -> Markup:
    return tag("ul", (tag("li", text) for text in texts[:_MOST_ITEMS]))


def _figures(board: Board, shift: Shift) -> Markup:
    status, remark = status_of(shift)
    if shift.plan.gap:
        status += f" ({number(100 * shift.plan.gap, 2)}%)"
    objective = _("objective {objective}", objective=number(shift.objective))
    return tag(
        "p",
        _("Total dwell"),
        " ",
        tag("strong", shift.span(shift.total_dwell)),
        tag("span", f" · {objective}") if shift.objective != shift.total_dwell else None,
        " · ",
        tag("span", status, title=remark),
        tag("em", " · ", _("looking for better")) if board.is_improving and shift.plan.status != "optimal" else None,
        id="figures",
        data_objective=shift.objective,
    )


def _gains(board: Board, shift: Shift, proposal: Plan) -> Iterator[str]:
    cost, kept = proposal.objective or 0, board.kept
    if board.cost_before is not None and not proposal.left_out:
        added = cost - board.cost_before
        yield _("This news costs {span}.", span=shift.span(added)) if added > 0 else _("This news costs nothing.")
    if kept is None or not count_of_changes(proposal):
        return
    if not has_orders(kept) or given_up(kept) > given_up(proposal) or count_of_changes(kept):
        yield _("No way was found to keep all the orders.")
    if has_orders(kept) and given_up(kept) == given_up(proposal) and (kept.objective or 0) > cost:
        span = shift.span((kept.objective or 0) - cost)
        if count_of_changes(kept):
            yield _("These changes gain {span} over making the fewest.", span=span)
        else:
            yield _("These changes gain {span} over keeping the orders.", span=span)


def _changes(shift: Shift) -> Content:
    def item(notice: Notice) -> Markup:
        what = notice.what.replace(" -> ", "\N{NO-BREAK SPACE}→\N{NO-BREAK SPACE}")
        kind = "" if notice.kind in (word_for("rerouted"), word_for("retimed")) else f" {notice.kind}"
        return tag("li", tag("strong", notice.who), f"{kind}: {what}", tag("small", notice.why))

    # A batch that is held back on purpose keeps its order by the rules, but its crew must hear of it.
    held = {change.batch for change in shift.plan.changes or () if change.cause == "limit"}
    found = [one._replace(is_delay=False) if one.batch in held else one for one in notices(shift)]
    changes, delays = ([item(one) for one in found if one.is_delay == wanted][:_MOST_ITEMS] for wanted in (False, True))
    return [
        tag("h3", _("To radio to the crews")),
        tag("ul", changes, id="changes") if changes else tag("p", _("No order changes.")),
        [tag("h3", headings(shift)[1]), tag("ul", delays, id="delays")] if delays else None,
    ]


def _warnings(board: Board, proposal: Plan) -> list[str]:
    """In this page's language, whichever the plan was made in."""
    if (proposal.language or "en") == language() or board.proposer is None:
        return list(proposal.warnings)
    return [*board.proposer.warnings(proposal), *(board.proposer.advice(proposal) if proposal.explanation else ())]
