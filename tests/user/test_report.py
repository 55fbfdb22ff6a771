"""Each kind of report, as headless Chromium lays it out."""

import html
import json
import re
import shutil

import pytest
from conftest import FLEET_HEADER, ROOT, browse, rows, run

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")

# Added to a copy of the page. It finds what a reader would see go wrong.
INSPECTION = """<script>
const charts = [...document.querySelectorAll('svg.chart')], faults = [];
const apart = (a, b) => a.right <= b.left + 1 || b.right <= a.left + 1
                     || a.bottom <= b.top + 3 || b.bottom <= a.top + 3;
for (const chart of charts) {
  const frame = chart.getBoundingClientRect(), texts = [...chart.querySelectorAll('text')];
  const boxes = texts.map(text => text.getBoundingClientRect());
  boxes.forEach((box, i) => {
    if (box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1
        || box.bottom > frame.bottom + 1) faults.push('clipped: ' + texts[i].textContent);
    if (boxes.slice(0, i).some(other => !apart(box, other)))
      faults.push('overlaps: ' + texts[i].textContent);
  });
}
document.body.dataset.found = JSON.stringify({
  faults, charts: charts.length, answer: document.querySelector('h1').innerText,
  scripts: document.scripts.length, fetched: performance.getEntriesByType('resource').length,
  scrolls: document.documentElement.scrollWidth > innerWidth,
  titles: [...document.querySelectorAll('text title')].map(title => title.textContent),
});
</script>"""


def inspect(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert len(page.encode()) < 2_000_000
    assert not re.search(
        r"https?:|src=|href=|\b(nan|inf)\b", re.sub(r"<title>.*?</title>", "", page)
    )
    (folder / "inspected.html").write_text(page + INSPECTION, encoding="utf-8")
    dom = browse(folder / "inspected.html", "--window-size=1000,800", "--dump-dom")
    found = json.loads(html.unescape(re.search(r'data-found="([^"]*)"', dom)[1]))
    assert (found["faults"], found["scripts"], found["fetched"], found["scrolls"]) == (
        [],
        1,
        0,
        False,
    )
    return found | {"page": page}


@pytest.mark.parametrize(
    ("households", "command", "charts", "answer"),
    [
        (30, "solve", 5, "the import peak falls by"),
        (1_000_000, "solve", 5, "of 1,000,000 batteries"),
        (120, "simulate --steps 4000 --weights random", 5, "batteries in use"),
        (30, "sweep --kappa 0,1e-5:1e-2:7 --norm 1,2 --households 10,30 --seeds 2", 5, "keeps 95%"),
        (30, "sweep --kappa 100", 5, "No κ"),
        (300, "fewest", 3, "and no fewer than"),
        (30, "sweep --max-active 2,5,9 --starts 72,120", 1, "No case"),
        (30, "tune", 8, "keeps 95.0%"),
    ],
)
def test_a_report_leads_with_the_answer_and_is_legible(
    scenario, tmp_path, households, command, charts, answer
):
    run(*command.split(), scenario(households=households), "--out", tmp_path)
    found = inspect(tmp_path)
    assert found["charts"] == charts and answer in found["answer"]
    assert ("new weights" in found["page"]) == ("random" in command)


@pytest.mark.parametrize("command", ["solve", "simulate --steps 30", "tune"])
def test_a_report_draws_bands_floors_and_shortfalls(tmp_path, command):
    run(*command.split(), ROOT / "scenarios/dispatch.json", "--out", tmp_path)
    found = inspect(tmp_path)
    for area in ("band", "floor", "shortfall"):
        assert re.search(f'<path class="{area}"[^>]* d="M', found["page"])
    assert {row["household"] for row in rows(tmp_path / "shortfall.csv")} <= set(found["titles"])


@pytest.mark.parametrize(
    ("feeders", "command"), [(7, "fewest"), (400, "simulate --steps 200"), (10_000, "solve")]
)
def test_a_report_shows_the_feeders_however_many(scenario, tmp_path, feeders, command):
    names = ["<b>", *(f"street {f}" for f in range(1, feeders))]
    limits = "".join(f"{name},{0.5 + f * 7919 % 1000 / 300},\n" for f, name in enumerate(names))
    (tmp_path / "feeders.csv").write_text("id,max_import_kw,max_export_kw\n" + limits)
    fleet = "".join(f"h{f},{f % 50 == 1:d},1,1,0,{name}\n" for f, name in enumerate(names))
    header = FLEET_HEADER.strip() + ",feeder\n"
    path = scenario(fleet_text=header + fleet, feeders={"file": "feeders.csv"}, horizon=6, start=84)
    run(*command.split(), path, "--out", tmp_path / "out")
    found = inspect(tmp_path / "out")
    assert re.search('<path class="loading" fill="#a33800"[^>]* d="M', found["page"])
    assert "feeders are overloaded with idle batteries" in found["page"] or feeders == 7
    assert "cannot be held" in found["page"] and "<b>" in found["titles"]


def test_the_papers_report(tmp_path):
    run("paper", "--out", tmp_path)
    assert inspect(tmp_path)["charts"] == 8


def test_ids_stay_text(scenario, tmp_path):
    ids = ["<script>alert(1)</script>", "</title></svg><img src=x>", "a&amp;b é"]
    run(
        "solve",
        scenario(
            name="<b>.json", fleet_text=FLEET_HEADER + "".join(f"{name},2,1,1,1\n" for name in ids)
        ),
        "--out",
        tmp_path,
    )
    assert set(inspect(tmp_path)["titles"]) == set(ids)
