"""The pages of `jvcs serve`. Each reads the files anew, so they are the only truth."""

from contextlib import suppress
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from flask import Flask, abort, g, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue as Reply
from jinja2 import ChoiceLoader, PackageLoader, StrictUndefined
from werkzeug.exceptions import HTTPException

from jvcs_dist.cli.following import chart
from jvcs_dist.cli.following.guard import guard
from jvcs_dist.cli.following.matrix import verdicts_of, write_as_run
from jvcs_dist.cli.following.searches import Searches
from jvcs_dist.cli.following.shelf import Events, Shelf
from jvcs_dist.cli.following.unit import Unit
from jvcs_dist.plans.advice import Advice
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.yaml_file import load_problem
from jvcs_dist.process.process import Process
from jvcs_dist.report import words
from jvcs_dist.storage import record
from jvcs_dist.storage.record import Entry, Record, revision_of
from jvcs_dist.storage.record_cells import read_amount
from jvcs_dist.support.errors import InputError, RunError


class Branch(NamedTuple):
    result: str  # pass, fail or done
    event: str
    chance: float | None
    confidence: dict[str, float] | None  # None if this result cannot occur
    then: Advice | None  # None if it takes a search to know


class _Repeated(Exception):
    """The very step that is asked for was recorded a moment ago."""


def make_app(shelf: Shelf, token: str, port: int, seconds: float) -> Flask:
    app, pages = Flask(__name__, static_folder=None), _Pages(shelf, Searches(seconds))
    loaders = [PackageLoader(f"jvcs_dist.{package}") for package in ("cli.following", "report")]
    app.jinja_options = {
        "loader": ChoiceLoader(loaders),
        "undefined": StrictUndefined,
        "trim_blocks": True,
        "lstrip_blocks": True,
    }
    app.jinja_env.globals.update(words=words, chart=chart, record=record)
    guard(app, token, port)
    app.add_url_rule("/", view_func=pages.campaign)
    for view in (pages.activities, pages.outlook, pages.why, pages.units, pages.matrix):
        app.get(f"/{view.__name__}")(view)
    for change in (pages.add, pages.undo, pages.search, pages.change_problem, pages.add_unit):
        app.post(f"/{change.__name__}")(change)
    for kind in (InputError, RunError, HTTPException):
        app.register_error_handler(kind, _refusal)
    return app


def _refusal(error: Exception) -> Reply:
    status, message = 400 if isinstance(error, InputError) else 503, str(error)
    if isinstance(error, HTTPException):
        status, message = error.code or 500, error.description or ""
    note = None
    with suppress(HTTPException):  # the request may be too large to read
        note = request.form.get("note")
    name = request.args.get("unit") if g.get("is_admitted") else None
    return render_template("refusal.html", message=message, note=note, name=name), status


class _Pages:
    def __init__(self, shelf: Shelf, searches: Searches) -> None:
        self._run, self._shelf, self._searches = shelf.run, shelf, searches

    def campaign(self) -> Reply:
        if "unit" not in request.args and len(record.units_in(self._run)) > 1:
            return self.units()
        unit = self._open()
        if unit.campaign.end:
            return _render("ended.html", unit, verdicts=verdicts_of(unit.campaign))
        self._searches.start_if_needed(unit)
        return _render("next.html", unit, branches=_branches(unit), search=self._searches.of(unit))

    def outlook(self) -> Reply:
        """The parts of the page that take time, and that its script fetches."""
        is_busy = self._searches.is_busy(self._name())  # asked first, so that no ending is missed
        unit = self._open()
        return _render("outlook.html", unit, search=self._searches.of(unit), is_busy=is_busy)

    def why(self) -> Reply:
        unit, shown = self._open(), (request.args.get("revision"), request.args.get("plan"))
        is_current = shown == (revision_of(unit.record.entries), unit.plan_name)
        return _render("why.html", unit, why=unit.explanation if is_current else None)

    def activities(self) -> Reply:
        unit = self._open()
        if unit.campaign.end:
            return self._back()
        reasons = {name: unit.why_not(name) for name in unit.problem.activities}
        return _render("activities.html", unit, reasons=reasons)

    def units(self) -> Reply:
        found: dict[str, tuple[Unit | None, str]] = {}
        for name, path in record.units_in(self._run).items():
            try:
                found[name] = Unit(self._shelf, record.read_record(path)), ""
            except InputError as error:
                found[name] = None, str(error)
        kept = self._shelf.of_run()[0]
        histories = tuple(unit.events for unit, _ in found.values() if unit and unit.fits(kept))
        content = {"units": found, "warning": _disagreement(kept.process, histories)}
        return render_template("units.html", problem=kept.problem, name=None, **content)

    def matrix(self) -> Reply:
        with TemporaryDirectory() as folder:
            write_as_run(path := Path(folder, "matrix.xlsx"), self._open())
            content = BytesIO(path.read_bytes())
        return send_file(content, as_attachment=True, download_name=f"{self._name()} matrix.xlsx")

    def add(self) -> Reply:
        with suppress(_Repeated), record.changing(self._path()) as now:
            unit = Unit(self._shelf, now)
            entry = _entry_of_form(unit.problem)
            if _is_repetition(now, entry):
                raise _Repeated
            _require_seen(now)
            unit.add(entry)
        return self._back()

    def undo(self) -> Reply:
        with record.changing(self._path()) as now:
            _require_seen(now)
            now.undo()
        return self._back()

    def search(self) -> Reply:
        unit = self._open()
        if "stop" not in request.form:
            unit.require_under_way()
            self._searches.start(unit)
        elif search := self._searches.of(unit):
            search.stop.set()
        return self._back()

    def change_problem(self) -> Reply:
        unit, upload = self._open(), request.files["problem"]
        source = upload.filename or "the file"
        with TemporaryDirectory() as folder:
            upload.save(path := Path(folder, "problem.yaml"))
            try:
                problem = load_problem(path)
            except InputError as error:
                raise InputError(str(error).replace(str(path), source)) from None
        before = unit.stance
        self._searches.start(unit.change_problem(problem, source), before)
        return self._back()

    def add_unit(self) -> Reply:
        name = request.form["name"].strip()
        if not (path := record.record_path(self._run, name)).exists():
            with record.changing(path):
                pass
        return self._back(name)

    def _name(self) -> str:
        return request.args.get("unit") or [*record.units_in(self._run), record.FIRST_UNIT][0]

    def _path(self) -> Path:
        return record.record_path(self._run, self._name())

    def _open(self) -> Unit:
        return Unit(self._shelf, record.read_record(self._path()))

    def _back(self, name: str | None = None) -> Reply:
        return redirect(url_for("campaign", unit=name or self._name()), 303)


def _render(template: str, unit: Unit, **content: Any) -> str:
    content |= {"name": unit.name, "campaign": unit.campaign, "problem": unit.problem}
    return render_template(
        template, unit=unit, revision=revision_of(unit.record.entries), **content
    )


@lru_cache(1)
def _disagreement(process: Process, histories: tuple[Events, ...]) -> str | None:
    from jvcs_dist.studies.fitting.surprises import (
        disagreement,  # a unit's page does not wait for it
    )

    return disagreement(process, histories)


def _entry_of_form(problem: Problem) -> Entry:
    form = request.form
    end = form.get("end")
    entry = Entry(end) if end in record.ENDS else Entry.of_event(problem, form["event"])
    entry.note = record.tidy_note(form.get("note", ""))
    entry.real_cost, entry.real_duration = (
        read_amount(form.get(name, "").strip(), f"the real {name}") for name in ("cost", "duration")
    )
    return entry


def _is_repetition(now: Record, entry: Entry) -> bool:
    """As after a double click."""
    if not now.entries or request.form.get("revision") != revision_of(now.entries[:-1]):
        return False
    kept = ("action", "result", "note", "real_cost", "real_duration", "undone")
    return all(getattr(now.entries[-1], name) == getattr(entry, name) for name in kept)


def _require_seen(now: Record) -> None:
    if request.form.get("revision") != revision_of(now.entries):
        abort(
            409,
            "The record has changed since that page was shown, perhaps in another tab. Look at "
            "where the campaign stands now, and repeat the step if it is still missing.",
        )


def _branches(unit: Unit) -> list[Branch]:
    if unit.advice is None or unit.advice.activity is None:
        return []
    name, passes, branches = unit.advice.activity, unit.advice.pass_probability, []
    chances = {"done": None} if passes is None else {"pass": passes, "fail": 1 - passes}
    for result, chance in chances.items():
        event, confidence, then = name if passes is None else f"{name}={result}", None, None
        with suppress(InputError):
            confidence = unit.campaign.kept.confidence_after((*unit.events, event))
            then = unit.planned_after(event)
        branches.append(Branch(result, event, chance, confidence, then))
    return branches
