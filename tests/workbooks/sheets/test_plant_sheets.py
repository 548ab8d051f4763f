"""Synthetic sheets in the shapes that plants keep. A bar parts the rows."""

import pytest

import linewise as lw
from tests.workbooks.inputs import fault, text_file, workbook
from workbooks.run.asking import ask, ask_all
from workbooks.sheets.actuals import actuals_of
from workbooks.sheets.book import open_book
from workbooks.sheets.calendar import calendar_of
from workbooks.sheets.changes import read_actions, read_scenarios
from workbooks.sheets.demand import read_demand


@pytest.fixture
def book(tmp_path):
    return lambda text: open_book(text_file(tmp_path, text.replace("|", "\n") + "\n"))


def line(first, second, capacity=3, **keys):
    stations = [{"name": "A", **first}, {"name": "B", **second}]
    return lw.load({"stations": stations, "buffers": [{"capacity": capacity}], **keys})


def cycles(first=50, second=55, **more):
    return line({"cycle_time": first}, {"cycle_time": second, **more})


FINNISH = ["Tammi", "Helmi", "Maalis"]
PLAIN = "Station,Cycle time (s),Buffer after"
BOTTLING = line({"cycle_time": 0.1}, {"cycle_time": 0.08})
FAILING = line({"cycle_time": 50, "mtbf": 5400, "mttr": 300}, {"cycle_time": 55, "mtbf": 4800, "mttr": 240})
SCRAPPING = line({"cycle_time": 50, "defect_rate": 0.02}, {"cycle_time": 55, "count": 2, "defect_rate": 0.01})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,ideal_cycle_s,parallel_units,quality_rate,buffer|A,50,1,0.98,3|B,55,2,0.99,", SCRAPPING),
        ("Op #,Std. Cycle (sec),No. of M/C,FPY %,WIP Limit|A,50,1,98,3|B,55,2,99,", SCRAPPING),
        (
            "Asset,Seconds per part,# of stations,Scrap (ppm),Buffer out|A,50,1,20000,3|B,55,2,10000,",
            SCRAPPING,
        ),
        (
            "Arbeitsplatz;Taktzeit [s];Anzahl Maschinen;Ausschuss [%];Pufferplätze|A;50;1;2,0;3|B;55;2;1;",
            SCRAPPING,
        ),
        (
            "Station,CT (s),Time between stops (min),Stop duration (min),Buffer|A,50,90,5,3|B,55,80,4,",
            FAILING,
        ),
        ("Station,Cycle time,MTBF,MTTR,Buffer after|-,s,min,min,-|A,50,90,5,3|B,55,80,4,", FAILING),
        ("Station,CT (s),Reliability,,Buffer|,,MTBF (min),MTTR (min),|A,50,90,5,3|B,55,80,4,", FAILING),
        ("Process,A,B|C/T (s),50,55|MTBF (min),90,80|MTTR (min),5,4|Buffer,3,", FAILING),
        (f"{PLAIN}|-|A,50,3|B,55,", cycles()),
        (f"{PLAIN}|[-],[-],[-]|A,50,3|B,55,", cycles()),
        (f"{PLAIN}|,,-|A,50,3 pcs|B,55,n/a", cycles()),
        ("Station,Cycle,UoM,Buffer|A,50,s,3|B,1.5,min,", cycles(50, 90)),
        ("Station,Rate (bottles/min),Buffer after|A,600,3|B,750,", BOTTLING),
        ("Machine,Speed (bpm),Accumulation (bottles)|A,600,3|B,750,", BOTTLING),
        ("Station,Rate (cases/min),Buffer after|A,600,3|B,750,", BOTTLING),
        ("Station,Speed,Buffer|A,600/min,3|B,45000 bph,", BOTTLING),
        ("Station,Speed,Unit,Buffer|A,600,bpm,3|B,45000,bottles/h,", BOTTLING),
        ("Station,Rate,Buffer after|Units,bpm,bottles|A,600,3|B,750,", BOTTLING),
    ],
)
def test_a_line_in_the_plants_own_words(book, text, expected):
    opened = book(text)
    assert (opened.line, opened.warnings) == (expected, [])


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        (f"{PLAIN}|A,50,3|B,55,0|Line total,105,3", cycles(), ['"Line total" is not used']),
        (f"{PLAIN}|A,50,3|B,55,0|Average,52.5,", cycles(), ['"Average" is not used']),
        (f"{PLAIN}|A,50,3|B,55,|Yhteensä,105,3|Takt,60,", cycles(), ["Yhteensä", "Takt"]),
        (f"{PLAIN},JPH|A,50,3,72|B,55,,65", cycles(), ['"JPH" is not used']),
        (
            f"{PLAIN},Operator count,Scrap cost,Batch|A,50,3,2,0.5,9|B,55,,1,0.2,1",
            cycles(),
            ["Operator", "Scrap", "Batch"],
        ),
        (f"{PLAIN},Machine,Qty|A,50,3,Lathe,1|B,55,,Mill,2", cycles(count=2), ['"Machine" is not used']),
        ("Station,CT (s),Buffer in,Buffer out|A,50,0,3|B,55,3,", cycles(), ['"Buffer in" is not used']),
        ("resource,service_s,capacity,queue_limit|A,50,1,3|B,55,2,", cycles(count=2), ['is read as "Count"']),
        ("Stanowisko,Czas cyklu (s),Buffer|A,50,3|B,55,", cycles(), ['is read as "Cycle time"']),
    ],
)
def test_what_is_left_out_or_guessed_is_said(book, text, expected, said):
    opened = book(text)
    assert opened.line == expected
    assert all(words in warning for words, warning in zip(said, opened.warnings, strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Station,Ideal CT (s),Actual CT (s)|A,50,54",
            'means the same as "Ideal CT (s)" in line.csv!B1, but has 54 where that has 50',
        ),
        ("Station,Cycle time (s),JPH|A,50,60", "a cycle of 60 s or 50 s"),
        ("Station,Speed|A,600", "B1: The speed has no unit"),
        ("Station,Lead time (h)|A,4", 'There is no column "Cycle time (s)"'),
        ("Station,Labour rate ($/h),Belt speed (m/min)|A,30,12", 'There is no column "Cycle time (s)"'),
        (
            "Station,Rate (bottles/min),Rate (cases/min),Buffer|A,600,,3|B,,26,",
            "C3: B counts cases/min, but A counts bottles/min",
        ),
        ("Station,Rate|A,600|[Settings]|Report unit,bpm", "B2: 600 can be in bpm or in parts/h"),
    ],
)
def test_a_line_in_doubt_is_refused(book, text, message):
    assert message in fault(book(text), lambda opened: opened.line)


def test_cases_follow_bottles_where_the_line_packs_them(book):
    packing = book(
        "Station,Rate (bottles/min),Rate (cases/min),Buffer,Quantity per|A,600,,48,24|B,,30,,"
    ).line
    assert [station["cycle_time"] for station in packing.to_dict()["stations"]] == [[0.1], [2]]


@pytest.mark.parametrize(
    "products", ["Model,Volume %|Hub,60|Rim,40|Sum,100", "Part No,Annual volume|Hub,6000|Rim,4000"]
)
def test_shares_from_volumes(book, products):
    data = book(f"Station,Std CT Hub (s),Std CT Rim (s)|A,50,40|[Products]|{products}").line.to_dict()
    assert data["products"] == [{"name": "Hub", "share": 0.6}, {"name": "Rim", "share": 0.4}]
    assert data["stations"][0]["cycle_time"] == [50, 40]


def test_format_1_keeps_the_line_that_it_gave(book):
    opened = book(f"{PLAIN},parallel_units|A,50,3,1|B,55,,2|[Settings]|Format version,1|Unit,jobs/h")
    assert (opened.line, len(opened.warnings)) == (cycles(), 2)


def test_rates_in_changes_and_targets(book):
    opened = book(
        "Station,Speed (bpm),Buffer|A,600,3|B,750,|[Settings]|Report unit,bottles/min"
        "|[Scenarios]|Name,Where,What,How,Value|One,A,Rate,set to,650/min|Two,A,Speed (bpm),add,50"
        "|[Questions]|Question,Target (bottles/min)|portrait,550|buffers,550"
    )
    for (change,) in read_scenarios(opened).values():
        assert opened.line.changed(change).stations[0].machines[0].cycle_time == pytest.approx((60 / 650,))
    assert ask_all(opened, "buffers")[0].details["target"] == 33_000
    assert "550 can be in bottles/min or in parts/h" in fault(
        opened, lambda it: ask(it, "buffers", {"target": "550"})
    )


@pytest.mark.parametrize(
    ("header", "cost"),
    [("Cost", (1_200_000, '$0.0,,"M"')), ("Cost", (1_200_000, '0,"k"')), ("Cost (k$)", 1200)],
)
def test_costs_in_thousands_and_millions(tmp_path, header, cost):
    actions = [["Name", "Where", "What", "How", "Value", header], ["Die", "A", "CT", "set to", "45 s", cost]]
    path = workbook(tmp_path, Line=[["Station", "CT (s)"], ["A", 60]], Actions=actions)
    assert read_actions(open_book(path))[0].cost == 1_200_000


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Day,Start,End|Mon,06:00,14:00|Sat,00:00,00:00", [8, 0]),
        ("Day,Start,End|Mon,6,14|Sat,0,0", [8, 0]),
        ("Day,Start,End|Mon,7:00 AM,3:30 PM|Tue,7am,3pm|Sat,OFF,|Sun,-,-", [8.5, 8, 0, 0]),
        ("Day,Start,End|Mon,0:00,24:00|Tue,06:00,06:00|Wed,22:00,6:00|Thu,06:00,02:00", [24, 24, 8, 20]),
        ("Start,End|2026-03-02 06:00,2026-03-06 22:00", [112]),
        ("Start,End|02/03/2026 06:00,06/03/2026 22:00", [112]),
        ("Start date,Start time,End date,End time|2026-03-02,06:00,2026-03-06,22:00", [112]),
        ("Start,End|Mon 06:00,Fri 22:00", [112]),
        ("Start,End,Hours,Breaks (min)|6:00,14:00,8,45|22:00,6:00,7.25,45|7:00,3:30,8.5,30", [7.25, 7.25, 8]),
        ("Shift,Shift length (h),Breaks (min)|A,8,45", [7.25]),
        ("Shift,Start,End,Break 1 (min),Break 2 (min),Lunch (min)|A,6:00,14:00,15,15,30", [7]),
        ("Shift,Start,End,Break start,Break end|A,0600,1400,10:00,10:30", [7.5]),
        ("Shift,Time,Lunch (min)|Early,06:00-14:00,30|Night,22:00 - 06:00,30", [7.5, 7.5]),
        ("Datum;Schicht;Beginn;Ende;Pause (min)|23.03.2026;Früh;6.00;14.00;30", [7.5]),
        ("Week,Working days,Shifts per day,Hours per shift|W1,5,2,7.5|W2,4,3,7.5", [75, 90]),
        ("Shift,Mon,Tue,Sat|Early,8,7,6|Late,8,7,", [8, 8, 7, 7, 6]),
        ("Date,Shift 1,Shift 2|2026-03-02,8,7", [8, 7]),
    ],
)
def test_calendars(book, text, hours):
    opened = book(text)
    assert [shift.hours for shift in calendar_of(opened.source.sheets[0], opened.add_reading)] == hours
    assert opened.warnings == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Day,Start,End|Mon,7:00,3:30",
            "C2: The shift lasts 8.5 h on a 12-hour clock, and 20.5 h on a 24-hour one.",
        ),
        ("Day,Start,End|Mon,00:00,00:00", "can be 24 h or a day off"),
        ("Start,End|2026-03-06 06:00,2026-03-02 22:00", "ends before it starts"),
        ("Week,Hours per day|W1,16", "does not say how long the whole period is"),
    ],
)
def test_a_calendar_in_doubt_is_refused(book, text, message):
    assert message in fault(book(text).source.sheets[0], calendar_of)


def test_breaks_beside_hours_are_said_not_to_be_used(book):
    opened = book("Shift,Hours,Breaks (min)|A,8,45")
    assert calendar_of(opened.source.sheets[0], opened.add_reading)[0].hours == 8
    assert '"Breaks (min)" is not used' in opened.warnings[0]


@pytest.mark.parametrize(
    ("text", "good", "hours"),
    [
        ("day,shift,planned_min,good_units|2026-05-18,A,360,350", 350, 6),
        ("Date,planned_minutes,run_minutes,total_count,good_count|2026-05-18,450,400,410,400", 400, 7.5),
        ("Date,Loading time (min),Operating time (min),Output,OK parts|2026-05-18,450,400,400,390", 390, 7.5),
        ("Date,Planned qty,Total produced,Rejects,Hrs|2026-05-18,420,400,10,7.5", 390, 7.5),
        ("Datum;Schichtdauer (min);Gutteile|18.05.2026;450;1.200", 1200, 7.5),
        ("Date,Start,Stop,Cases packed|2026-05-18,06:00,12:00,400", 400, 6),
        ("Date,Output,Planned|2026-05-18,400,7:30", 400, 7.5),
        ("Hour,Plan,Actual|6,50,48|7,50,45", 48, 1),
        ("Date,Output (000s),Hours|2026-05-18,12.5,8", 12_500, 8),
    ],
)
def test_actuals(book, text, good, hours):
    first = actuals_of(book(text).source.sheets[0])[0]
    assert (first.good, first.hours) == (good, hours)


def demand(book, text):
    gap = ";" if ";" in text else ","
    opened = book(
        f"Station{gap}CT (s)|A{gap}60|[Products]|Product{gap}Share|Hub{gap}50%|Rim{gap}50%|[Demand]|{text}"
    )
    entries = read_demand(opened)
    return {(entry.name, entry.period): float(entry.value) for entry in entries}, opened.warnings


@pytest.mark.parametrize(
    ("text", "unused"),
    [
        ("Product,Price,Jan,Feb|Hub,9.5,1000,2000", ["Price"]),
        ("Product,Jan,Feb,Q1|Hub,1000,2000,3000", ["Q1"]),
        ("Product,Q1,Jan,Feb,ASP|Hub,5000,1000,2000,4", ["Q1", "ASP"]),
        (
            "Artikel;Preis;Jan;Feb;Gesamt|Hub;0,5;1.000;2.000;3.000|Summe;;1.000;2.000;3.000",
            ["Preis", "Gesamt"],
        ),
        ("Part no,Description,On hand,Jan,Feb|4711,Hub,50,1000,2000", ["Part no", "On hand"]),
        ("Product,Period,Demand (000s)|Hub,Jan,1|Hub,Feb,2", []),
        ("Product,Period,Demand,Unit|Hub,Jan,1,thousands|Hub,Feb,2000,pcs", []),
        ("Sales plan (in thousands)|Product,Jan,Feb|Hub,1,2", []),
        ("Product,Jan,Feb|,000s,000s|Hub,1,2", []),
        ("Product,Period,Demand|,,pcs|Hub,Jan,1000|-|,Feb,2k", []),
        ("Product,Jan,Feb|,units,units|Hub,1000,2000|-|Rim,-,-", []),
        ('Customer,Material,Month,Order qty|Acme,Hub,Jan,"1,000"|Acme,Hub,Feb,"2,000"', ["Customer"]),
        ("Product,Hub|Price,4|Jan,1000|Feb,2000|Q1,3000", ["Price", "Q1"]),
        ("Month,Hub demand (k)|Jan,1|Feb,2", []),
    ],
)
def test_shapes_of_demand(book, text, unused):
    found, warnings = demand(book, text)
    assert found == {("Hub", "Jan"): 1000, ("Hub", "Feb"): 2000}
    assert all(f'"{name}" is not used' in warning for name, warning in zip(unused, warnings, strict=True))


@pytest.mark.parametrize(
    ("text", "periods"),
    [
        ("Product,Hub,Rim|Monthly Demand,400,600", [None, None]),
        ("Product,Jan,Feb,Mar,Q2,FY26|Hub,1,2,3,10,16", ["Jan", "Feb", "Mar", "Q2"]),
        ("Product,Spring,Summer,Price|Hub,1,2,4", ["Spring", "Summer"]),
        ("Product,Q1,Q2,Q3,FY|Hub,1,2,3,6", ["Q1", "Q2", "Q3"]),
        ("产品,单价,1月,2月,合计|Hub,9,10,20,30", ["1月", "2月"]),
        (
            "Tuote;Hinta;Tammi;Helmi;Maalis;Kaikki|Hub;9;10;20;30;60|Rim;4;1;2;3;6",
            sorted(FINNISH * 2, key=FINNISH.index),
        ),
        ("Tuote;Hinta;Tammi;Helmi;Maalis|Hub;9,5;10;20;30", FINNISH),
        ("x,y,z|Hub,2026-01,10|Hub,2026-02,30", ["2026-01", "2026-02"]),
        (",2026,,2027|Product,Jan,Feb,Jan|Hub,1,2,4", ["Jan 2026", "Feb 2026", "Jan 2027"]),
        ("SKU,Year,Month,Qty|Hub,2026,Jan,10|Hub,2027,Jan,20", ["Jan 2026", "Jan 2027"]),
    ],
)
def test_which_are_periods(book, text, periods):
    assert [period for _, period in demand(book, text)[0]] == periods


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Product;Period;Demand|Hub;W1;2.000", "Enter 2000 or 2."),
        ("Produto;Demanda (mil)|Hub;12", "can be thousands or millions"),
        ("Item,Week,Forecast,Orders|Hub,1,10,8", "has 10 where that has 8"),
        ("Product,Type,Jan,Feb|Hub,Forecast,10,20|Hub,Orders,8,3", 'the rows "Forecast" or "Orders"'),
    ],
)
def test_demand_in_doubt_is_refused(book, text, message):
    assert message in fault(text, lambda typed: demand(book, typed))


def test_a_line_under_headers_that_say_only_a_unit(book):
    opened = book("工位,节拍(s),缓存|A,50,3|B,55,4|C,40,")
    assert [buffer.capacity for buffer in opened.line.buffers] == [3, 4]
    assert [station.machines[0].cycle_time for station in opened.line.stations] == [(50,), (55,), (40,)]
    assert [warning.partition(" is read")[0][-4:] for warning in opened.warnings] == ['(s)"', '"缓存"']


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Day,Clock in,Clock out,Lunch|Mon,7:00,15:30,0:30", [8]),
        ("a,b,c|2026-03-02,06:00,14:00|2026-03-03,06:00,15:00", [8, 9]),
        ("Dia;Entrada;Saída|Seg;07:00;16:00|Ter;07:00;15:00", [9, 8]),
    ],
)
def test_two_columns_of_times_are_the_start_and_the_end(book, text, hours):
    opened = book(text)
    assert [shift.hours for shift in calendar_of(opened.source.sheets[0], opened.add_reading)] == hours
    assert ["the first is the start" in warning for warning in opened.warnings] == [True, True]


def test_a_further_column_of_settings_is_reported(book):
    opened = book("Station,CT (s)|A,60|[Settings]|Setting,Value,Meaning,Old|Seed,1,Luck,2")
    assert opened.line.stations[0].name == "A"
    assert opened.warnings == ['line.csv!D4: The column "Old" is not used.']
