"""Set a page's words as HTML. They may come from a stranger's files, so all text is escaped."""

import html
import re
from collections.abc import Iterable, Sequence

from ..basics.layout import Section
from ..basics.text import printable
from ..privacy.results.grades import WORST_FIRST
from ..privacy.results.phrasing import capitalised
from .cards import CaseSummary, ObserverCard
from .grading import GRADE_MEANINGS, count_grades
from .palette import GRADE_COLOURS
from .wording import without_folders


def escape(text: str) -> str:
    return html.escape(printable(text))


def prose_html(text: str) -> str:
    """Escape a text, and set the commands that it has in backticks as code."""
    return re.sub(r"`(edgeveil \w+)`", r"<code>\1</code>", escape(without_folders(text)))


def list_items(texts: Iterable[str]) -> str:
    return "".join(f"<li>{prose_html(text)}</li>" for text in texts)


def definition_list(lines: Iterable[tuple[str, str]]) -> str:
    rows = "".join(f"<dt>{escape(label)}</dt><dd>{prose_html(text)}</dd>" for label, text in lines)
    return f"<dl>{rows}</dl>"


def summary_html(cards: Sequence[ObserverCard]) -> str:
    """Set every observer's cases in short, with a key to the grades that they use."""
    observers = "".join(
        f"<article><h2>What {escape(card.who)} can learn</h2>"
        f"{''.join(map(_case_html, card.cases))}</article>"
        for card in cards
    )
    graded = [case.graded for card in cards for case in card.cases if case.graded is not None]
    shown = {grade for case in graded for grade in case.grades.values()}
    key = "".join(
        f"<li>{_bar({grade: 1})}<span><b>{grade}</b>: {GRADE_MEANINGS[grade]}</span></li>"
        for grade in WORST_FIRST
        if grade in shown
    )
    link = '<a href="#verdict">What this assumes, and what to do</a>'
    return f'{observers}<ul id="grades">{key}</ul>{link}'


def card_html(card: ObserverCard) -> str:
    """Set one observer's card, with the audit and the attack side by side."""
    audit = "".join(map(_section_html, card.audit))
    attack = "".join(map(_section_html, card.attack))
    return (
        f'<article class="card"><h2>{escape(capitalised(card.who))}</h2>'
        f'<section class="audit"><h3>The audit: what can be learnt</h3>{audit}'
        f'<p class="note">{prose_html(card.audit_note)}</p></section>'
        f'<section class="attack"><h3>The attack: what was computed in this run</h3>{attack}'
        "</section></article>"
    )


def _case_html(case: CaseSummary) -> str:
    parts = [f"<h3>{escape(case.condition)}</h3>"] if case.condition else []
    if case.graded is not None:
        parts.append(f'<p class="claim">{escape(case.graded.summary())}</p>')
        parts.append(_bar(count_grades(case.graded)))
    return f'<div class="case">{"".join(parts)}<p class="note">{escape(case.attack)}</p></div>'


def _bar(counts: dict[str, int]) -> str:
    """Draw a stacked bar. It is SVG, since the page's policy allows no style attributes."""
    total = sum(counts.values())
    left = 0
    pieces = ""
    for grade, count in counts.items():
        place = f'x="{left / total:.3%}" width="{count / total:.3%}" height="100%"'
        pieces += f'<rect {place} fill="{GRADE_COLOURS[grade]}"/>'
        left += count
    return f'<svg class="grades" aria-hidden="true">{pieces}</svg>'


def _section_html(section: Section) -> str:
    tag = "h5" if section.nested else "h4"
    title = f"<{tag}>{escape(section.title)}</{tag}>" if section.title else ""
    if any(label for label, _ in section.lines):
        return title + definition_list(section.lines)
    return f"{title}<ul>{list_items(text for _, text in section.lines)}</ul>"
