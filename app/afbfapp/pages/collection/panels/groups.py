"""Groups: a quantity by group, all quantities beside the comparators, and repeatability."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from html import escape
from typing import Any

import ipywidgets

from afbfapp.framework import replaced
from afbfapp.pages.collection import groups
from afbfapp.pages.collection.columns import label_of
from afbfapp.pages.collection.offers import chosen
from afbfapp.pages.collection.panels.remedies import remedies, several_squares
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.source import SAMPLES
from afbfapp.pages.collection.state import State
from afbfapp.pages.collection.widgets import Words
from afbfapp.widgets import ChartView, card, column, dropdown, row, set_visible
from afbfcore.charts import Frame, theme
from afbfcore.collection import GroupComparison, Repeatability
from afbfcore.collection.statistics import charts, methods_of
from afbfcore.display import cohort_tables as tables
from afbfcore.estimation import charts as of_regions

_PLAIN = Frame("", axes=(" ", " "))
_ADD = "Add…"


def groups_view(view: View) -> ipywidgets.Widget:
    form = view.form
    body = form.one_of(
        lambda state: state.groups.tab,
        lambda tab, own: [_TABS[tab](View(own, view.jobs, view.studio))],
        grow=1,
    )
    tabs = form.control("groups.tab", undoable=False)
    controls = row(tabs, *_controls(view), classes="afbf-wrap afbf-study-controls")
    return column(controls, remedies(view), body, grow=1)


def _controls(view: View) -> list[ipywidgets.Widget]:
    form, jobs = view.form, view.jobs

    def is_continuous(state: State) -> bool | None:
        return state.groups.is_continuous(jobs.table)

    help = "Fit a line through its values, in place of taking each as a group"
    continuous = form.bind(
        ipywidgets.Checkbox(description="Continuous", indent=False, tooltip=help),
        lambda state: bool(is_continuous(state)),
        lambda state, on: replaced(state, "groups.continuous", on),
    )
    names = form.control("groups.names").add_class("afbf-group-names")
    return [
        view.menu("groups.quantity", "Quantity", "What is compared"),
        view.menu(
            "groups.by",
            "By",
            "A column of groups, or a continuous one such as age",
            lambda state, name: replace(state, groups=state.groups.grouped_by(name)),
        ),
        form.shown_if(lambda state: is_continuous(state) is not None, continuous),
        form.shown_if(lambda state: not is_continuous(state), names),
        view.menu("groups.subject", "Subject", "Rows of one subject are not independent"),
        *_covariates(view),
    ]


def _covariates(view: View) -> list[ipywidgets.Widget]:
    """A menu that adds one, and a button for each that takes it out."""
    form, jobs, chips = view.form, view.jobs, row(classes="afbf-chips")

    def in_force(state: State) -> tuple[str, ...]:
        return chosen(state.groups, jobs.table)["covariates"]

    def toggled(state: State, name: str) -> State:
        names = [*in_force(state), name]
        return replaced(state, "groups.covariates", tuple(n for n in names if names.count(n) == 1))

    def entries(state: State) -> list[tuple[str, str]]:
        offer = state.groups.offers(jobs.table)["covariates"]
        return [(_ADD, ""), *((label_of(n), n) for n in offer.names if n not in offer.chosen)]

    @cache
    def chip(name: str) -> ipywidgets.Button:
        help = f"Stop allowing for {label_of(name)}"
        return form.button(label_of(name), lambda s: toggled(s, name), icon="times", help=help)

    form.watch(in_force, lambda names: setattr(chips, "children", list(map(chip, names))))
    menu = dropdown("Covariates", help="Columns to allow for, such as age")
    return [form.bind(menu, lambda _: "", toggled, options=entries), chips]


def _tables() -> tuple[Words, ipywidgets.HTML, ipywidgets.Widget]:
    words, markup = Words(), ipywidgets.HTML()
    return words, markup, column(words, markup, grow=1, classes="afbf-scroll afbf-study")


def _example(view: View) -> ipywidgets.Widget:
    """Offered where the table has no study in it, and not for a choice that can be mended."""
    return view.form.shown_if(
        lambda state: (
            state.run.origin is SAMPLES or not chosen(state.groups, view.jobs.table)["by"]
        ),
        view.simulated_button(),
    )


def _compare(view: View) -> ipywidgets.Widget:
    job, points, (words, markup, text) = view.jobs.groups, ChartView(_PLAIN), _tables()
    bands = ChartView(of_regions.HURST), ChartView(of_regions.TOPOTHESY)
    scale = ipywidgets.HTML(_dom_classes=["afbf-note"])

    def show(found: GroupComparison) -> None:
        points.show(charts.distributions(found))
        set_visible(polar, shown := charts.polar_bands(found))
        for plot, chart in zip(bands, shown, strict=False):
            plot.show(chart)
            scale.value = escape(chart.caption)
        words.show(str(found), warnings=found.warnings)
        markup.value = "".join(table.html() for table in tables.of_one_quantity(found))

    polar = row(
        card("β", bands[0], hint="means, with 95 % bands", colour=theme.HURST, grow=1),
        card("τ", bands[1], actions=[scale], colour=theme.TOPOTHESY, grow=1),
        grow=1,
    )
    view.on_value(job, show)
    hint = "a point is a subject's mean; the box holds the middle half"
    plots = column(card("Subjects", points, hint=hint, grow=1.15), polar, grow=1)
    content = row(plots, card("", text, grow=1.3), grow=1)
    view.form.dim_while_stale(job, content)
    return view.or_lack("Groups compared", [job], [content], _example(view))


def _overview(view: View) -> ipywidgets.Widget:
    form, job, (words, markup, text) = view.form, view.jobs.overview, _tables()

    def pairs() -> list[tables.Pair | None]:
        return offered(job.value) if job.value else [None]

    def pair(state: State) -> tables.Pair | None:
        return state.groups.pair if state.groups.pair in pairs() else pairs()[0]

    def show(now: tuple[GroupComparison | None, tables.Pair | None]) -> None:
        if found := now[0]:
            held = set(found.tests["quantity"])
            words.show(warnings=[one for one in found.warnings if held.isdisjoint(one.about)])
            markup.value = tables.all_quantities(found, now[1]).html()

    offered: Callable[[GroupComparison], list[tables.Pair | None]] = cache(tables.pairs_of)
    menu = form.bind(
        dropdown("Pair", help="The two groups whose difference and AUC are shown"),
        lambda state: pair(state) or "",
        lambda state, new: replaced(state, "groups.pair", new),
        options=lambda _: [(" − ".join(one or ()), one or "") for one in pairs()],
        undoable=False,
    )
    form.watch(lambda state: (job.value, pair(state)), show)
    form.shown_if(lambda _: len(pairs()) > 1, menu)
    hint = "small figures are 95 % intervals; point at ⚠ to read it"
    content = card(
        "Texture estimates beside plain image statistics", text, hint=hint, actions=[menu], grow=1
    )
    form.dim_while_stale(job, content)
    return view.or_lack("Groups compared", [job], [content], _example(view))


def _repeats(view: View) -> ipywidgets.Widget:
    job, plot, (words, markup, text) = view.jobs.repeats, ChartView(_PLAIN), _tables()
    figures = ipywidgets.HTML(_dom_classes=["afbf-study"])

    def show(found: Repeatability) -> None:
        plot.show(charts.bland_altman(found))
        words.show(str(found), warnings=tables.warnings_of(found.warnings, found.quantity))
        figures.value, markup.value = tables.agreement(found).html(), tables.ranking(found).html()

    view.on_value(job, show)
    over = view.menu("groups.over", "Repeats are", "What should agree, if a quantity repeats")
    hint = "each difference against its mean"
    content = row(
        card("Bland–Altman", plot, figures, hint=hint, grow=1), card("", text, grow=1.3), grow=1
    )
    view.form.dim_while_stale(job, content)
    body = view.or_lack("Repeatability", [job], [content], several_squares(view))
    return column(row(over), body, grow=1)


def _methods(view: View) -> ipywidgets.Widget:
    jobs, (_, markup, text) = view.jobs, _tables()
    parts = jobs.groups, jobs.overview, jobs.repeats

    def show(found: list[Any]) -> None:
        compared = found[:2] if all(found[:2]) else []
        if not (compared or found[2]):
            markup.value = "<p>There is no study to describe yet.</p>"
            return
        methods = methods_of(*compared, repeatability=found[2])
        works = "".join(f"<li>{escape(work)}</li>" for work in methods.references)
        markup.value = f"<article><p>{escape(methods.paragraph)}</p><ol>{works}</ol></article>"

    view.form.watch(lambda _: [None if job.error else job.value for job in parts], show)
    content = card("Methods", text, hint="Save has it in a report, with all the rest", grow=1)
    view.form.dim_if(lambda: any(job.looks_stale for job in parts), content)
    return content


_TABS = {
    groups.COMPARE: _compare,
    groups.OVERVIEW: _overview,
    groups.REPEATS: _repeats,
    groups.METHODS: _methods,
}
