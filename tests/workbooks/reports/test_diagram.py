"""The drawing of a line, read back as a person would: by following its lines."""

import random
import re
import zipfile
from itertools import combinations, pairwise

import openpyxl
import pytest

import linewise as lw
from tests import office
from tests.workbooks.reports.samples import AWKWARD
from workbooks.reports import palette
from workbooks.reports.diagram.drawing import diagram_of
from workbooks.reports.diagram.flow import Flow, Link, Node, flow_of, nearest
from workbooks.reports.diagram.legend import LINK, MARK, MARK_FILL
from workbooks.reports.diagram.placing import Branches, wrapped
from workbooks.reports.diagram.text import flow_text
from workbooks.reports.diagram.wiring import Wiring

ENGINE = {
    "name": "Engine",
    "stations": [
        {"name": "Block", "cycle_time": 40, "mtbf": 3000, "mttr": 200, "repair_crew": "Fitters"},
        {"name": "Head", "cycle_time": 45},
        {"name": "Join", "cycle_time": 60, "join": "assemble"},
        {"name": "Test", "cycle_time": 80, "count": 2},
        {"name": "Repair", "cycle_time": 200},
        {"name": "Unload", "cycle_time": 30},
    ],
    "buffers": [
        {"from": "Block", "to": "Join", "capacity": 3},
        {"from": "Head", "to": "Join", "capacity": 4},
        {"from": "Join", "to": "Test", "capacity": 5},
        {"from": "Test", "to": "Repair", "capacity": "unlimited", "share": 0.1},
        {"from": "Repair", "to": "Test", "capacity": 7},
        {"from": "Test", "to": "Unload", "capacity": 8, "share": 0.9},
    ],
    "crews": [{"name": "Fitters", "size": 1}],
    "loops": [{"name": "Pallets", "from": "Block", "to": "Unload", "pallets": 12}],
}


def serial(names):
    stations = [{"name": name, "cycle_time": 60, "mtbf": 6000, "mttr": 300} for name in names]
    return lw.load({"stations": stations, "buffers": [{"capacity": 2}] * (len(names) - 1)})


def tangle(seed):
    rng = random.Random(seed)
    count = rng.randint(2, 25)
    pairs = [(rng.randrange(max(at - 3, 0), at), at) for at in range(1, count)]
    pairs += [tuple(rng.sample(range(count), 2)) for _ in range(rng.randint(0, 6))]
    links = [Link(source, target, f"B{at}", str(at)) for at, (source, target) in enumerate(pairs)]
    links += [Link(*rng.sample(range(count), 2), f"L{at}", "9", loop=True) for at in range(rng.randint(0, 2))]
    return Flow([Node(f"S{at}") for at in range(count)], links)


def overlap(a, b, margin=0.0):
    return (
        min(a.x + a.width, b.x + b.width) - max(a.x, b.x) > margin
        and min(a.y + a.height, b.y + b.height) - max(a.y, b.y) > margin
    )


@pytest.mark.parametrize("seed", range(40))
def test_nothing_covers_a_station_or_a_label_and_all_is_within_the_frame(seed):
    flow = tangle(seed)
    diagram = diagram_of(flow, 780, 500)
    stations = [box for box in diagram.boxes if box.fill == palette.PANEL]
    labels = [box for box in diagram.boxes if box.fill == palette.WHITE]
    strokes = [box for box in diagram.boxes if box.fill in (LINK, palette.ROLES["pallet"])]
    assert (len(stations), len(labels)) == (len(flow.nodes), len(flow.links) + 1)  # One is in the legend.
    assert not any(overlap(a, b) for a, b in combinations([*stations, *labels], 2))
    assert not any(overlap(stroke, station, 1.1) for stroke in strokes for station in stations)
    assert diagram.height <= 500.001
    assert all(-1 <= box.x <= box.x + box.width <= 781 for box in diagram.boxes)


@pytest.mark.parametrize("seed", range(40))
def test_no_two_links_share_a_stretch_of_a_row(seed):
    flow = tangle(seed)
    branches = Branches(flow)
    places = wrapped(branches.steps, branches.lanes(), 3 + seed % 6)
    assert len(set(places)) == len(places)
    courses = [course for course in Wiring(flow.links, places).courses if course.level % 2 == 0]
    stretches = [(c.level, at) for c in courses for at in range(c.source.column, c.target.column)]
    assert len(set(stretches)) == len(stretches) > 0


def test_a_feeder_and_a_spur_lie_under_the_main_line():
    branches = Branches(flow_of(lw.load(ENGINE)))
    assert (branches.steps, branches.lanes()) == ([0, 0, 1, 2, 3, 3], [0, 1, 0, 0, 1, 0])


def test_a_terminal_shows_every_link_once():
    assert flow_text(flow_of(lw.load(ENGINE))).splitlines()[1:] == [
        "  Block -[3]-> Join -[5]-> Test x2 -[8]-> Unload",
        "  Head -[4]-> Join",
        "  Test x2 -[unlimited]-> Repair -[7]-> Test x2",
        "  Pallets (12) return from Unload to Block",
        "  Fitters: a crew of 1",
    ]
    for flow in map(tangle, range(40)):
        sizes = re.findall(r"-\[(\d+)]->", flow_text(flow))
        assert sorted(sizes) == sorted(link.size for link in flow.links if not link.loop)


def test_each_bar_is_the_stations_shares_of_time_and_the_bottleneck_is_marked():
    result = lw.evaluate(lw.load(ENGINE), precision=0.02)
    boxes = diagram_of(flow_of(result.line, result, ["Join"]), 780).boxes
    stations = [box for box in boxes if box.fill in (palette.PANEL, MARK_FILL) and box.border]
    for station, working, starved in zip(stations, result.utilisation, result.starved, strict=True):
        widths = {box.fill: box.width / station.width for box in boxes if overlap(box, station, 0.01)}
        assert widths[palette.ROLES["working"]] == pytest.approx(working, abs=0.002)
        assert widths.get(palette.ROLES["starved"], 0) == pytest.approx(starved, abs=0.002)
    assert [box.text for box in boxes if box.text and box.ink == MARK] == ["Join", "Bottleneck"]


def test_a_long_line_shows_the_stations_around_its_bottleneck():
    part = nearest(flow_of(serial([f"S{at}" for at in range(100)]), None, ["S50"]), 5)
    assert ([node.name for node in part.nodes], part.hidden) == (["S48", "S49", "S50", "S51", "S52"], 95)
    assert [(link.source, link.target) for link in part.links] == list(pairwise(range(5)))


def test_the_summary_draws_the_line_and_a_later_sheet_all_of_a_long_one(tmp_path):
    names = [f"S{at}" for at in range(200)]
    long = lw.save(lw.evaluate(serial(names), method="fast"), tmp_path / "long.xlsx")
    odd = lw.evaluate(serial(AWKWARD[:8]), method="fast")
    assert openpyxl.load_workbook(long).sheetnames == ["Summary", "Throughput", "The whole line"]
    with zipfile.ZipFile(lw.save(odd, tmp_path / "odd.xlsx")) as package:
        assert 'textlink="$' not in package.read("xl/drawings/drawing1.xml").decode()
    pages, (first, *_) = map(
        office.page_texts, office.convert([long, tmp_path / "odd.xlsx"], "pdf", tmp_path)
    )
    assert re.search(r"Not shown here: \d+ more stations", pages[0])
    assert set(names) <= set(" ".join(page for page in pages if "The whole line" in page).split())
    assert set(AWKWARD[:8]) <= set(first.split())
    page = lw.save(odd, tmp_path / "odd.html").read_text(encoding="utf-8")
    assert ">&lt;b&gt;</text>" in page
