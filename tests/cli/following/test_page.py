"""The page of `jvcs serve`, in Chromium and through plain requests."""

import io
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import openpyxl
import psutil
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

import jvcs_dist as package
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.report.words import amount
from jvcs_dist.storage.policy_file import save_policy
from jvcs_dist.storage.record import read_histories
from tests.cli.following.rig import serving

pytestmark = pytest.mark.xdist_group("following")
TEST = '</script><img src=x onerror="document.title=1"> {{ 7*7 }} &lt;'
FIX = '=HYPERLINK("x");@b'


@pytest.fixture(scope="module")
def server(pump):
    with serving(pump, "--seconds=1") as running:
        yield running


def text(browser, name):
    return browser.execute_script("return document.getElementById(arguments[0])?.textContent", name)


def until(browser, holds):
    WebDriverWait(browser, 600, 0.05).until(lambda _: holds())


def click(browser, selector):
    browser.execute_script("window.isOld = true")
    browser.find_element("css selector", selector).click()
    script = "return !window.isOld && document.readyState == 'complete'"
    until(browser, lambda: browser.execute_script(script))


def take_step(browser, plan, events, result="pass"):
    """Checks the page against `advise`, and records the step that it shows."""
    advice = plan.advise(events)
    assert text(browser, "next") == f"{advice.do} {advice.activity}"
    event = f"{advice.activity}={result}" if advice.do == "verify" else advice.activity
    button = f"#{result}" if advice.do == "verify" else "#done"
    then = plan.advise([*events, event])
    shown = browser.find_element("css selector", f"{button} + p .then").text
    assert shown == f"{then.do} {then.activity or ''}".rstrip()
    click(browser, button)
    events.append(event)


def untrained_policy(problem, folder):
    """Fills a run folder without the time that a run would take."""
    package.save_problem(problem, folder / "problem.yaml")
    (folder / "strategy.json").write_text('{"format": 1, "root": 0, "nodes": [{"do": "stop"}]}')
    (folder / "result.json").write_text('{"format": 1}')
    save_policy(package.load_plan(folder).rule, problem, folder / "policy.json")
    (folder / "result.json").write_text('{"format": 1, "recommended": "policy"}')
    return package.load_plan(folder)


def sheets(reply):
    book = openpyxl.load_workbook(io.BytesIO(reply.content))
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    return {sheet.title: {row[0]: row[1:] for row in sheet.values} for sheet in book}


def test_the_pump_is_deployed_through_a_failure_an_undo_and_a_killed_server(browser, pump, server):
    plan, events = package.load_plan(pump), []
    with serving(pump) as first:
        browser.get(f"{first.address}&unit=A")
        take_step(browser, plan, events)
        take_step(browser, plan, events)
        click(browser, "#undo")
        events.pop()
        browser.find_element("name", "note").send_keys("Lost 0.4 bar", Keys.ENTER)
        take_step(browser, plan, events, "fail")
    browser.get_log("browser")  # the killed server left the page's last request unanswered
    browser.get(f"{server.address}&unit=A")
    assert "Lost 0.4 bar" in text(browser, "steps")
    while plan.advise(events).activity:
        take_step(browser, plan, events)
    assert text(browser, "next") == "deploy"
    click(browser, "#end")
    assert text(browser, "next") == "deployed"
    assert server.recorded("A") == [*events, "deploy"]

    found = sheets(server.ask("/matrix", unit="A"))
    failed, fixed = events[1].removesuffix("=fail"), [x for x in events if "=" not in x]
    spent = sum(plan.advise(events[:step]).cost for step in range(len(events)))
    spent += plan.process.problem.verifications[failed].failure_cost
    assert found["Summary"]["Spending"] == (spent,)
    assert f"{spent:,.0f}" in text(browser, "spending")
    assert found["Verifications"][failed][2:4] == ("fail, pass", "passed")
    assert fixed[0] in found["Matrix"][plan.process.problem.corrections[fixed[0]].parameters[0]]
    assert not [line for line in browser.get_log("browser") if line["source"] != "network"]


def test_a_large_problem_is_followed_for_twenty_steps_on_a_tablet(browser, tmp_path):
    problem = generate_problem(160, family="breakdown", seed=3, shared=0)
    problem = apply_edits(problem, {"edit.rules.faults": "lasting"})[0]
    plan, events = untrained_policy(problem, tmp_path), []
    with serving(tmp_path) as large:
        browser.get(large.address)
        assert text(browser, "origin") == "the policy's answer"
        for step in range(20):
            chance = plan.advise(events).pass_probability or 1
            take_step(browser, plan, events, "fail" if step % 7 == 2 and chance < 1 else "pass")
        until(browser, lambda: "±" in text(browser, "value"))
        assert amount(problem, *plan.value_after(events)) in text(browser, "value")
        assert browser.execute_script("return document.body.scrollWidth <= innerWidth")
        assert large.recorded("unit-1") == events


def test_off_the_plan_it_searches_unasked_and_a_typed_note_is_kept(browser, pump, server):
    browser.get(f"{server.address}&unit=off")
    browser.find_element("css selector", "#why summary").click()
    until(browser, lambda: text(browser, "reason"))
    assert "insulation_test" in text(browser, "reason")
    assert "verify leak_test" in text(browser, "answer")
    browser.find_element("name", "note").send_keys("Wet floor")
    browser.find_element("name", "cost").send_keys("12.5")
    click(browser, "#other")
    assert "before there is a valid result of each of insulation_test" in text(browser, "barred")
    browser.find_element("id", "filter").send_keys("on the bench")
    assert not browser.find_element("css selector", "[value='vibration_scan=pass']").is_displayed()
    click(browser, "[value='leak_test=fail']")
    until(browser, lambda: text(browser, "next"))
    assert text(browser, "origin") == "from the search after step 1"
    assert "Wet floor" in text(browser, "steps")
    assert ("off", ["leak_test=fail"], [12.5], [None]) in read_histories(pump)
    assert browser.find_element("name", "note").get_attribute("value") == ""
    assert not psutil.Process(server.process.pid).children()


def test_a_double_tap_records_one_step_and_takes_back_one(browser, server):
    def tap(name, moment, is_taken=True):
        """The events carry their own times, so a busy machine changes nothing."""
        script = """const button = document.getElementById(arguments[0]);
            window.isOld = true; addEventListener("click", () => window.isClicked = true);
            const box = button.getBoundingClientRect(); return {x: box.x + 20, y: box.y + 20}"""
        point = browser.execute_script(script, name)
        for kind, points, later in (("touchStart", [point], 0), ("touchEnd", [], 0.05)):
            event = {"type": kind, "touchPoints": points, "timestamp": began + moment + later}
            browser.execute_cdp_cmd("Input.dispatchTouchEvent", event)
        is_new = "return !window.isOld && document.readyState == 'complete'"
        script = is_new if is_taken else "return !window.isOld || window.isClicked"
        until(browser, lambda: browser.execute_script(script))

    browser.get(f"{server.address}&unit=touch")
    began, counts = time.time() + 3600, []  # no page gets an event from before its own start
    for name, moment, gap in (("pass", 0, 0.2), ("pass", 2, 0.45), ("undo", 4, 0.3)):
        tap(name, moment)
        tap(name, moment + gap, is_taken=False)
        browser.refresh()
        counts.append(len(server.recorded("touch")))
    assert counts == [1, 2, 1]


def test_a_double_click_records_one_step(browser, server):
    browser.get(f"{server.address}&unit=double")
    ActionChains(browser).double_click(browser.find_element("id", "pass")).perform()
    until(browser, lambda: text(browser, "steps") and text(browser, "value"))
    # A slow double click has its second half on the next page.
    second = "new MouseEvent('click', {detail: 2, bubbles: true, cancelable: true})"
    assert not browser.execute_script(
        f"return document.getElementById('pass').dispatchEvent({second})"
    )
    assert len(server.recorded("double")) == 1


def test_two_tabs_neither_repeat_nor_overwrite_a_step(server):
    seen = server.revision("tabs")
    events = ["leak_test=pass", "vibration_scan=pass"] * 4

    def send(event):
        return server.ask("/add", {"revision": seen, "event": event}, unit="tabs").status

    with ThreadPoolExecutor(len(events)) as tabs:
        statuses = list(tabs.map(send, events))
    [winner] = server.recorded("tabs")
    assert statuses == [303 if event == winner else 409 for event in events]
    undo = {"revision": server.revision("tabs")}
    assert [server.ask("/undo", undo, unit="tabs").status for _ in range(2)] == [303, 409]
    assert (send(winner), server.recorded("tabs")) == (409, [])


def test_an_impossible_step_says_why_and_keeps_its_note(server):
    for form, reason in (
        ({"event": "leak_test=pass", "cost": "-1"}, "a number that is 0 or more"),
        ({"event": "leak=pass"}, "is not an activity"),
        ({"end": "deploy"}, "cannot be deployed yet"),
    ):
        reply = server.add("illegal", note="my reading", **form)
        assert (reply.status, reason in reply.text, "my reading" in reply.text) == (400, True, True)
    assert server.add("illegal", event="leak_test=pass", note="x" * 100_000).status == 413
    assert server.recorded("illegal") == []


def test_only_the_printed_address_is_answered(server):
    form, own = {"revision": server.revision("B"), "event": "leak_test=pass"}, server.port
    for wrong in (
        {"token": ""},
        {"token": "é" + server.token[1:]},
        {"headers": {"Host": f"other.example:{own}"}},
        {"headers": {"Host": f"127.0.0.1.example:{own}"}},
        {"headers": {"Origin": "http://other.example"}},
        {"headers": {"Origin": f"http://127.0.0.1:{own + 1}"}},
        {"headers": {"Origin": "null"}},
    ):
        for path, sent in (("/", None), ("/matrix", None), ("/nowhere", None), ("/add", form)):
            reply = server.ask(path, sent, unit="B", **wrong)
            assert reply.status == 403
            assert server.token not in reply.text
            assert "pump" not in reply.text
    old_tab = server.ask("/add", form | {"note": "<my reading>"}, unit="B", token="old").text
    assert "started again" in old_tab
    assert "&lt;my reading&gt;" in old_tab
    assert server.recorded("B") == []
    assert "default-src 'none'" in server.ask().headers["Content-Security-Policy"]
    sockets = psutil.Process(server.process.pid).net_connections()
    assert {own.laddr.ip for own in sockets} == {"127.0.0.1"}


def test_units_keep_their_own_records_and_share_them_with_next(jvcs, pump, server):
    assert server.ask("/add_unit", {"name": "../out"}).status == 400
    assert server.ask("/add_unit", {"name": "SN 7.1"}).status == 303
    assert server.add("SN 7.1", event="insulation_test=pass").status == 303
    said = jvcs("next", pump, "--unit", "SN 7.1", "vibration_scan=pass", "--note", "by hand").out
    assert "2 steps" in said
    assert "by hand" in server.ask(unit="SN 7.1").text
    assert server.recorded("SN 8") == []
    assert "SN 7.1" in server.ask("/units").text


def test_names_and_notes_stay_text_and_a_waiver_is_exported(browser, tmp_path):
    law = {"parents": ["<b>lamp</b>"], "p_pass": {"P": 1, "F": 0.2}, "description": TEST}
    problem = package.Problem(
        name=TEST,
        parameters={"<b>lamp</b>": {"p_pass": 0.5, "description": TEST}},
        verifications={
            TEST: law | {"cost": 10},
            "+1": law | {"cost": 9000, "required": True, "waiver_cost": 7},
        },
        corrections={FIX: {"parameter": "<b>lamp</b>", "cost": 30, "likelihood_ratio": 9}},
        targets={"<b>lamp</b>": {"revenue": 12_000, "threshold": 0.8}},
    )
    plan, events = package.solve(problem, method="exact", out=tmp_path / "run").plan, []
    with serving(tmp_path / "run") as own:
        browser.get(own.address)
        for result, note in (("fail", TEST), ("pass", FIX)):
            browser.find_element("name", "note").send_keys(note)
            take_step(browser, plan, events, result)
            assert note in text(browser, "steps")
        while plan.advise(events).activity:
            take_step(browser, plan, events)
        for page in ("/", "/outlook", "/activities", "/units", f"/{quote(TEST)}"):
            assert "<img" not in own.ask(page).text + own.ask(page, unit=TEST).text
        assert browser.find_element("tag name", "h1").text == "deploy with a waiver"
        click(browser, "#end")
        assert browser.title == f"unit-1: {TEST}"
        assert not browser.find_elements("tag name", "img")
        found = sheets(own.ask("/matrix"))
    assert found["Verifications"]["+1"][3:] == ("not run, waived", 7)
    assert "waiver of +1, which has no valid pass, at a price of 7" in found["Summary"]["Reason"][0]
    assert [found["Steps"][step][-1] for step in (1, 2)] == [TEST, FIX]
    assert "\"'=HYPERLINK" in (tmp_path / "run/records/unit-1.csv").read_text("utf-8")


def test_a_port_in_use_is_refused_plainly(jvcs, pump):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        said = jvcs("serve", pump, "--port", taken.getsockname()[1], status=2)
    assert "choose another" in said.err
