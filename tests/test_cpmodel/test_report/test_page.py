"""The report, in a real browser."""

import shutil
from contextlib import contextmanager
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

import cpmodel
from cpmodel import Explanation, explain, solve, write
from cpmodel.results.saved_result import read_result
from instances.formats.tables.instance_reader import Hints
from instances.formats.tables.sheets import read_sheets

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
in_a_browser = pytest.mark.skipif(
    CHROMIUM is None, reason="Chromium is not installed, so the page is not tested in a browser"
)

HOSTILE = "</script><img src=x onerror=alert(1)><!--"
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


@contextmanager
def opened(path):
    """Fails on any console error, dialog or request."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 1200, "height": 1400}, timezone_id="Asia/Tokyo")
        trouble = []
        page.on(
            "console", lambda message: message.type in ("error", "warning") and trouble.append(message.text)
        )
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on("request", lambda request: request.url != path.as_uri() and trouble.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        yield page
        browser.close()
    assert trouble == []


def point_at_first_task(page):
    x, y = page.evaluate(
        """() => {
            const view = views.schedule, task = view.data("tasks")[0], [left, top] = view.origin();
            const box = document.querySelector("#schedule canvas, #schedule svg").getBoundingClientRect();
            const find = item => item.datum?.task === task.task && item.mark.marktype === "rect" ? [item]
                : (item.items || []).flatMap(find);
            const [bar] = find(view.scenegraph().root);
            let [x, y] = [bar.x + bar.width * 0.8, bar.y + bar.height / 2];
            for (let up = bar.mark.group; up; up = up.mark.group) { x += up.x || 0; y += up.y || 0; }
            return [box.left + left + view.padding().left + x, box.top + top + view.padding().top + y];
        }"""
    )
    page.mouse.move(x, y)


@pytest.mark.slow
@in_a_browser
@pytest.mark.parametrize(
    "instance", [hostile_example(), cpmodel.generate_machines(tasks=1000)], ids=["10", "1000"]
)
def test_the_page_draws_offline_with_tooltips_and_zoom(tmp_path, instance):
    result = solve(instance, time_limit=1)
    write(explain(instance, result, tasks=result.unscheduled[:5]), tmp_path / "plan.html")
    with opened(tmp_path / "plan.html") as page:
        assert page.inner_text("h1") == instance.name
        assert page.locator("img").count() == 0
        assert result.unscheduled[0] in page.inner_text("table >> nth=0")
        point_at_first_task(page)
        page.wait_for_selector("#vg-tooltip-element.visible")
        assert result.schedule[0].task in page.inner_text("#vg-tooltip-element")

        span = "() => { const [low, high] = views.schedule.scale('x').domain(); return high - low; }"
        before = page.evaluate(span)
        page.mouse.wheel(0, -600)
        page.wait_for_function(f"() => ({span})() < {0.9 * before}")


@pytest.mark.slow
@in_a_browser
def test_a_hostile_name_stays_text_in_its_tooltip(tmp_path):
    result = solve(hostile_example())
    first = sorted(result.schedule, key=lambda entry: entry.task != HOSTILE)
    write(Explanation(replace(result, schedule=tuple(first))), tmp_path / "plan.html")
    with opened(tmp_path / "plan.html") as page:
        point_at_first_task(page)
        page.wait_for_selector("#vg-tooltip-element.visible")
        assert HOSTILE in page.inner_text("#vg-tooltip-element")
        assert "2027-01-0" in page.inner_text("#vg-tooltip-element")


@pytest.mark.slow
@in_a_browser
def test_a_shop_s_page_finds_an_order_sorts_colours_and_prints(tmp_path):
    shop = cpmodel.generate_moulding(tasks=45, shifts=True)
    first = solve(shop, method="heuristic:no-bound", work_limit=0.1)
    tasks = [
        replace(task, traits={**task.traits, HOSTILE: HOSTILE[: 9 + n % 2]})
        for n, task in enumerate(shop.tasks)
    ]
    press = replace(shop.resources[0], calendar=[cpmodel.CalendarEntry(100, 170, 0)])
    shop = replace(shop, tasks=tasks, resources=[press, *shop.resources[1:]])
    found = explain(
        shop,
        solve(shop, start_from=first, now=30, method="heuristic:no-bound", work_limit=0.1),
        time_limit=0.5,
    )
    write(found, tmp_path / "plan.html")
    with opened(tmp_path / "plan.html") as page:
        assert {"What moved", "Late", "Where the time goes", "Dispatch lists"} <= set(
            page.locator("h2").all_inner_texts()
        )
        page.fill("#search", (chain := found.late[0]).task)
        assert chain.text in page.inner_text("#found")
        marks = page.evaluate("views.schedule.signal('marks')")
        marked = {entry.task for entry, mark in zip(found.result.schedule, marks, strict=True) if mark}
        assert marked == {hold.task for hold in chain.holds}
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

        page.evaluate("window.print = () => {}")
        page.click("#print")
        assert page.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") == 3


def test_a_schedule_s_workbook_has_the_shop_s_lists_and_reads_back(tmp_path, recwarn):
    shop = cpmodel.example("moulding")
    result = solve(shop, start_from=solve(shop, work_limit=0.05), now=5, work_limit=0.05)
    write(result, tmp_path / "plan.xlsx")
    sheets = {
        sheet.name: sheet.rows for sheet in read_sheets((tmp_path / "plan.xlsx").read_bytes(), "", None)
    }
    assert list(sheets) == ["schedule", "summary", "late", "dispatch"]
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
