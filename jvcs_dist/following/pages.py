"""The pages of `jvcs serve`. Each reads the record anew, so the file is the only truth."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from flask import Flask, abort, g, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue as Reply
from jinja2 import ChoiceLoader, PackageLoader, StrictUndefined
from werkzeug.exceptions import HTTPException

from jvcs_dist.following import chart
from jvcs_dist.following.adviser import Adviser
from jvcs_dist.following.campaign import Campaign
from jvcs_dist.following.guard import guard
from jvcs_dist.following.matrix import verdicts_of, write_as_run
from jvcs_dist.plan.advice import Advice
from jvcs_dist.plan.plan import Plan
from jvcs_dist.report import words
from jvcs_dist.storage import record
from jvcs_dist.storage.record import Entry, Record, revision_of
from jvcs_dist.support.errors import InputError, RunError


class Branch(NamedTuple):
    result: str  # pass, fail or done
    event: str
    chance: float | None
    then: Advice | None  # None if this result cannot occur


class _Repeated(Exception):
    """The very step that is asked for was recorded a moment ago."""


def make_app(run: Path, plan: Plan, token: str, port: int, seconds: float) -> Flask:
    app, pages = Flask(__name__, static_folder=None), _Pages(run, plan, seconds)
    loaders = [PackageLoader(f"jvcs_dist.{package}") for package in ("following", "report")]
    app.jinja_options = {
        "loader": ChoiceLoader(loaders),
        "undefined": StrictUndefined,
        "trim_blocks": True,
        "lstrip_blocks": True,
    }
    money = partial(words.money, scale=plan.process.problem.total_revenue)
    app.jinja_env.globals.update(
        words=words, money=money, problem=plan.process.problem, chart=chart, record=record
    )
    guard(app, token, port)
    app.add_url_rule("/", view_func=pages.campaign)
    for view in (pages.activities, pages.outlook, pages.units, pages.matrix):
        app.get(f"/{view.__name__}")(view)
    for change in (pages.add, pages.undo, pages.search, pages.add_unit):
        app.post(f"/{change.__name__}")(change)
    for kind in (InputError, RunError, HTTPException):
        app.register_error_handler(kind, _refusal)
    return app


def _refusal(error: Exception) -> Reply:
    status, message = 400 if isinstance(error, InputError) else 503, str(error)
    if isinstance(error, HTTPException):
        status, message = error.code or 500, error.description or ""
    if not g.get("is_admitted"):
        return message, status, {"Content-Type": "text/plain; charset=utf-8"}
    note, unit = request.form.get("note") if status != 413 else None, request.args.get("unit")
    return render_template("refusal.html", message=message, note=note, unit=unit), status


class _Pages:
    def __init__(self, run: Path, plan: Plan, seconds: float) -> None:
        self._run, self._plan, self._seconds = run, plan, seconds
        self._problem = plan.process.problem
        self._advisers: dict[str, Adviser] = {}

    def campaign(self) -> Reply:
        if "unit" not in request.args and len(record.units_in(self._run)) > 1:
            return self.units()
        campaign, adviser = self._open(), self._adviser()
        if campaign.end:
            return self._render("ended.html", campaign, verdicts=verdicts_of(campaign))
        advice = adviser.advise(campaign.events)
        return self._render(
            "next.html",
            campaign,
            advice=advice,
            origin=adviser.origin(campaign.events),
            branches=_branches(adviser, campaign, advice),
        )

    def outlook(self) -> Reply:
        """The part of the page that takes time, and that its script fetches."""
        campaign, adviser = self._open(), self._adviser()
        if request.args.get("revision") != revision_of(campaign.record.entries):
            return self._render("outlook.html", campaign, value=None)
        search = adviser.search
        if search and not search.is_running and search.events != campaign.events:
            search = None
        is_running = bool(search and search.is_running)  # read first, so that no ending is missed
        return self._render(
            "outlook.html",
            campaign,
            is_running=is_running,
            value=adviser.value(campaign.events),
            advice=adviser.advise(campaign.events),
            search=search,
        )

    def activities(self) -> Reply:
        campaign = self._open()
        if campaign.end:
            return self._back()
        reasons = {x: campaign.why_not(x, is_brief=True) for x in campaign.process.activities}
        return self._render("activities.html", campaign, reasons=reasons)

    def units(self) -> Reply:
        found: dict[str, Campaign | str] = {}
        for unit in record.units_in(self._run):
            try:
                found[unit] = self._open(unit)
            except InputError as error:
                found[unit] = str(error)
        return render_template("units.html", campaigns=found, unit=None)

    def matrix(self) -> Reply:
        with TemporaryDirectory() as folder:
            write_as_run(path := Path(folder, "matrix.xlsx"), self._open())
            content = BytesIO(path.read_bytes())
        return send_file(content, as_attachment=True, download_name=f"{self._unit()} matrix.xlsx")

    def add(self) -> Reply:
        note = record.tidy_note(request.form.get("note", ""))
        if (end := request.form.get("end")) in record.ENDS:
            entry = Entry(end, note=note)
        else:
            entry = Entry.of_event(self._problem, request.form["event"], note)
        with suppress(_Repeated), record.changing(self._path()) as now:
            if _is_repetition(now, entry):
                raise _Repeated
            _require_seen(now)
            campaign = Campaign(self._plan, now)
            if entry.activity and (reason := campaign.why_not(entry.activity)):
                raise InputError(f"{entry.activity} cannot come next: {reason}.")
            campaign.with_entry(entry)
        return self._back()

    def undo(self) -> Reply:
        with record.changing(self._path()) as now:
            _require_seen(now)
            now.undo()
        return self._back()

    def search(self) -> Reply:
        if "stop" in request.form:
            self._adviser().stop_search()
        else:
            self._adviser().start_search(self._open().events, self._seconds)
        return self._back()

    def add_unit(self) -> Reply:
        unit = request.form["name"].strip()
        if not (path := self._path(unit)).exists():
            with record.changing(path):
                pass
        return self._back(unit)

    def _unit(self) -> str:
        return request.args.get("unit") or [*record.units_in(self._run), record.FIRST_UNIT][0]

    def _path(self, unit: str | None = None) -> Path:
        return record.record_path(self._run, self._unit() if unit is None else unit)

    def _open(self, unit: str | None = None) -> Campaign:
        return Campaign(self._plan, record.read_record(self._path(unit)))

    def _adviser(self) -> Adviser:
        return self._advisers.setdefault(self._unit(), Adviser(self._plan))

    def _back(self, unit: str | None = None) -> Reply:
        return redirect(url_for("campaign", unit=unit or self._unit()), 303)

    def _render(self, template: str, campaign: Campaign, **content: Any) -> str:
        content |= {"unit": self._unit(), "revision": revision_of(campaign.record.entries)}
        return render_template(template, campaign=campaign, **content)


def _is_repetition(now: Record, entry: Entry) -> bool:
    """As after a double click."""
    if not now.entries or request.form.get("revision") != revision_of(now.entries[:-1]):
        return False
    return replace(now.entries[-1], time="") == entry


def _require_seen(now: Record) -> None:
    if request.form.get("revision") != revision_of(now.entries):
        abort(
            409,
            "The record has changed since that page was shown, perhaps in another tab. Look at "
            "where the campaign stands now, and repeat the step if it is still missing.",
        )


def _branches(adviser: Adviser, campaign: Campaign, advice: Advice) -> list[Branch]:
    if advice.activity is None:
        return []
    name, passes, branches = advice.activity, advice.pass_probability, []
    chances = {"done": None} if passes is None else {"pass": passes, "fail": 1 - passes}
    for result, chance in chances.items():
        event, then = name if passes is None else f"{name}={result}", None
        with suppress(InputError):
            then = adviser.advise((*campaign.events, event))
        branches.append(Branch(result, event, chance, then))
    return branches
