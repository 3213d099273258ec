"""The report, in a real browser."""

import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect, sync_playwright

import cpmodel
from cpmodel import Explanation, explain, solve, write
from cpmodel.results.saved_result import read_result
from instances.formats.sheets.sheet_files import read_sheets
from instances.formats.tables.instance_reader import Hints
from tests.test_cpmodel.test_report.plants import dairy, given, works

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
in_a_browser = pytest.mark.skipif(
    CHROMIUM is None, reason="Chromium is not installed, so the page is not tested in a browser"
)

HOSTILE = "</script><img src=x onerror=alert(1)><!--"
PATIENCE = 120_000
A4_WIDTH = 703
"""In pixels, within the margins."""
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def hostile_example():
    instance = cpmodel.example()
    return replace(
        instance, name=HOSTILE, tasks=[replace(instance.tasks[0], name=HOSTILE), *instance.tasks[1:]]
    )


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield (launched := playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET))
        launched.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Writes a page and opens it. Fails on any console error, dialog or request."""
    trouble, path = [], tmp_path / "plan.html"

    def open_page(item, width=1200, height=800, **options):
        write(item if isinstance(item, Explanation) else Explanation(item), path)
        page = browser.new_page(
            viewport={"width": width, "height": height}, timezone_id="Asia/Tokyo", **options
        )
        page.on("console", lambda note: note.type in ("error", "warning") and trouble.append(note.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on(
            "request", lambda request: request.url.startswith(path.as_uri()) or trouble.append(request.url)
        )
        page.goto(path.as_uri(), timeout=PATIENCE)
        page.wait_for_selector("body[data-drawn]", timeout=PATIENCE)
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert trouble == []


def place_of(page, task):
    """A point on its bar, once the chart is in view."""
    page.locator("#finder").evaluate("finder => finder.scrollIntoView()")
    return page.evaluate(
        """task => {
            const view = views.schedule, [left, top] = view.origin();
            const box = document.querySelector("#schedule canvas, #schedule svg").getBoundingClientRect();
            const find = item => item.datum?.task === task && item.datum.mode && item.mark.marktype === "rect"
                ? [item] : (item.items || []).flatMap(find);
            const [bar] = find(view.scenegraph().root);
            let [x, y] = [bar.x + bar.width * 0.9, bar.y + bar.height / 2];
            for (let up = bar.mark.group; up; up = up.mark.group) { x += up.x || 0; y += up.y || 0; }
            return [box.left + left + view.padding().left + x, box.top + top + view.padding().top + y];
        }""",
        task,
    )


def tooltip(page):
    return page.inner_text("#vg-tooltip-element.visible")


def span(page):
    low, high = page.evaluate("views.schedule.signal('shown')")
    return high - low


def marked(page, result):
    marks = page.evaluate("views.schedule.signal('marks')")
    return {entry.task: mark for entry, mark in zip(result.schedule, marks, strict=False) if mark}


@pytest.mark.slow
@in_a_browser
@pytest.mark.parametrize(
    "instance", [hostile_example(), cpmodel.generate_machines(tasks=1000)], ids=["10", "1000"]
)
def test_the_page_draws_offline_with_tooltips_and_zoom(opened, instance):
    result = solve(instance, work_limit=0.2)
    page = opened(explain(instance, result, tasks=result.unscheduled[:5]), height=1400)
    assert page.inner_text("h1") == instance.name
    assert page.locator("img").count() == 0
    assert result.unscheduled[0] in page.inner_text("table >> nth=0")
    page.mouse.move(*place_of(page, result.schedule[0].task))
    assert result.schedule[0].task in tooltip(page)

    before = span(page)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -600)
    page.wait_for_function(f"() => shown[1] - shown[0] < {0.9 * before}")


@pytest.mark.slow
@in_a_browser
def test_a_hostile_name_stays_text(opened):
    result = solve(hostile_example())
    page = opened(result)
    page.mouse.move(*place_of(page, HOSTILE))
    assert HOSTILE in tooltip(page)
    assert "2027-01-0" in tooltip(page)
    page.fill("#search", HOSTILE)
    assert HOSTILE in page.inner_text("#found")
    page.click("#choose-all")
    assert HOSTILE in page.inner_text("#lists")
    assert page.locator("img").count() == 0


@pytest.mark.slow
@in_a_browser
def test_a_replan_s_page_says_why_sorts_and_colours(opened):
    shop = cpmodel.generate_moulding(tasks=45, shifts=True)
    first = solve(shop, method="heuristic:no-bound", work_limit=0.1)
    tasks = [
        replace(task, traits={**task.traits, HOSTILE: HOSTILE[: 9 + n % 2]})
        for n, task in enumerate(shop.tasks)
    ]
    press = replace(shop.resources[0], calendar=[cpmodel.CalendarEntry(100, 170, 0)])
    shop = replace(shop, tasks=tasks, resources=[press, *shop.resources[1:]])
    second = solve(shop, start_from=first, now=30, method="heuristic:no-bound", work_limit=0.1)
    page = opened(found := explain(shop, second, time_limit=0.5))
    assert {"What moved", "Late", "Where the time goes", "Dispatch lists"} <= set(
        page.locator("h2").all_inner_texts()
    )
    page.fill("#search", (chain := found.late[0]).task)
    assert chain.text in page.inner_text("#found")
    instead = {name for wait in chain.waits for name in wait.instead}
    assert instead
    assert marked(page, found.result) == dict.fromkeys(instead, 1) | {chain.task: 2}
    assert page.locator("#all-tasks tbody tr:visible").count() == 1
    page.fill("#search", "")

    before = page.evaluate("views.schedule.signal('fills')")
    page.select_option("#colour", label=HOSTILE)
    assert page.evaluate("views.schedule.signal('fills')") != before
    assert page.locator("img").count() == 0

    for _ in range(2):
        page.click("#all-tasks th >> nth=3")
    ends = [int(text) for text in page.locator("#all-tasks td:nth-child(4)").all_inner_texts()]
    assert ends == sorted((entry.end for entry in found.result.schedule), reverse=True)


@pytest.mark.slow
@in_a_browser
def test_an_order_is_found_by_its_whole_name_and_shown_beside_the_box(opened):
    page = opened(result := works())
    assert page.title() == "Plan of 3 orders, from 2027-03-01 00:00 (plan)"
    page.mouse.move(*place_of(page, "WO60/10"))
    assert "2027-03-02 00:00, late by 1 d 2 h" in tooltip(page)

    whole = span(page)
    page.fill("#search", "wo6")
    answer = page.inner_text("#found")
    assert answer.startswith("WO6: ends 2027-03-02 00:00, due 2027-03-02 06:00, on time")
    assert ("WO6/20" in answer, "this task is late by 1 h" in answer, "WO60" in answer) == (True, True, False)
    assert marked(page, result) == {"WO6/10": 2, "WO6/20": 2}
    assert span(page) < whole / 2
    for part in ("#found", "#schedule"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)

    page.fill("#search", "WO")
    assert page.locator("#found a").all_inner_texts() == ["WO6", "WO60"]


@pytest.mark.slow
@in_a_browser
def test_among_many_machines_an_order_s_own_come_into_view(opened):
    machines = [cpmodel.Resource(f"M{n}", "parallel", 1) for n in range(90)]
    tasks = [cpmodel.Task(f"job {n % 45}/{n}", [cpmodel.Mode(2, {f"M{n}": 1})]) for n in range(90)]
    shop = cpmodel.Instance(objective="makespan", resources=machines, tasks=tasks)
    page = opened(given(shop, [cpmodel.Assignment(task.name, "1", 0, 2) for task in tasks]))
    assert "M89" in page.locator("#schedule svg").text_content()
    page.fill("#search", "job 44")
    expect(page.locator("#schedule")).to_be_in_viewport(ratio=0.99)
    assert page.locator("#schedule .role-axis-label").last.locator("text").all_text_contents() == [
        "M44",
        "M89",
    ]


@pytest.mark.slow
@in_a_browser
def test_the_wheel_scrolls_the_keys_zoom_and_back_applies_the_search(opened, tmp_path):
    page = opened(result := works())
    whole = span(page)
    page.mouse.move(*place_of(page, "WO6/10"))
    top = page.evaluate("scrollY")
    page.mouse.wheel(0, 100)
    page.wait_for_function(f"() => scrollY > {top}")
    assert span(page) == whole

    page.focus("#search")
    for _ in range(7):  # Past five buttons and the choice of colours.
        page.keyboard.press("Tab")
    for key in ("-", "ArrowLeft"):
        page.keyboard.press(key)
    assert span(page) == whole
    for key in ("+", "+", "+", "+", "ArrowRight", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    assert span(page) == whole / 16
    assert "Tue 02 Mar" in page.locator("#schedule .role-axis-label").first.text_content()

    for name in ("WO60", "WO60/10"):
        page.locator(f"table a:text-is('{name}')").first.press("Enter")
    page.go_back()
    expect(page.locator("#search")).to_have_value("WO60")
    page.goto("about:blank")
    page.go_back()
    page.wait_for_selector("body[data-drawn]", timeout=PATIENCE)
    assert set(marked(page, result)) == {"WO60/10", "WO60/20"}
    assert page.locator("#all-tasks tbody tr:visible").count() == 2


@pytest.mark.slow
@in_a_browser
def test_the_chosen_machines_and_days_are_printed_whole(opened):
    traits = {f"column {n}": f"a long remark, number {n}, that a planner keeps" for n in range(9)}
    page = opened(works(traits))
    page.get_by_label("mill 1").check()
    page.fill("#from", "2027-03-02")
    page.locator("#from").dispatch_event("change")
    saw = page.inner_text(".list >> nth=0")
    for part in ("from 2027-03-01 00:00", "2 March 2027", "WO60/10\t1,200\t06:30\t08:00", "late by 1 d 2 h"):
        assert part in saw
    assert "WO6/" not in page.inner_text("#lists")

    page.evaluate("window.print = () => {}")
    page.click("#print")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_WIDTH, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= A4_WIDTH
    assert all(text in page.inner_text("body") for text in traits.values())
    assert page.pdf(format="A4").count(b"/Type /Page\n") == 2


@pytest.mark.slow
@in_a_browser
def test_a_phone_shows_lateness_and_a_tap_shows_a_tooltip(opened):
    page = opened(works(), width=390, has_touch=True, is_mobile=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    for part in (page.locator(".late td:text-is('1 d 2 h')"), page.locator("#schedule svg")):
        box = part.bounding_box()
        assert box["x"] + box["width"] <= 390
    page.touchscreen.tap(*place_of(page, "WO60/10"))
    assert "WO60/10" in tooltip(page)


@pytest.mark.slow
@in_a_browser
def test_a_load_is_marked_with_its_order_and_a_held_tank_is_listed(opened):
    page = opened(dairy())
    page.fill("#search", "B")
    assert page.evaluate("views.schedule.signal('marks')") == [0, 0, 0, 2, 2]
    assert "held" in page.inner_text(".legend")
    assert "Held until" in page.inner_text("#lists")


def test_a_schedule_s_workbook_has_the_shop_s_lists_and_reads_back(tmp_path, recwarn):
    shop = cpmodel.example("moulding")
    result = solve(shop, start_from=solve(shop, work_limit=0.05), now=5, work_limit=0.05)
    write(result, tmp_path / "plan.xlsx")
    sheets = {
        sheet.name: sheet.rows for sheet in read_sheets((tmp_path / "plan.xlsx").read_bytes(), "", None)
    }
    assert list(sheets) == ["schedule", "summary", "orders", "late", "dispatch", "load"]
    assert dict(sheets["summary"])["cost"] == result.objective
    due = {task.name: task.due for task in shop.tasks if task.due is not None}
    assert {row[0] for row in sheets["late"][1:]} == {
        e.task for e in result.schedule if e.end > due.get(e.task, e.end)
    }
    assert [row[4] for row in sheets["dispatch"] if row[0] == "large press"] == [
        shop.clock.moment(entry.start)
        for entry in result.schedule
        if entry.mode == "large press" and entry.end > 5
    ]
    schedule, now = read_result(tmp_path / "plan.xlsx", shop, Hints(), None)
    assert (cpmodel.check(shop, schedule).objective, now, len(recwarn)) == (result.objective, 5, 0)


def test_a_notebook_gets_a_chart_and_tables_without_scripts():
    html = explain(hostile_example())._repr_html_()
    assert all(part in html for part in ("<svg", "<table", "Bottlenecks", "&lt;/script&gt;"))
    assert "<script" not in html
    assert "<img" not in html
