import json
import random
from collections import Counter
from itertools import groupby, permutations

import numpy as np
import optuna
import pytest

import linewise as lw
from decision.sequence.rules import Rule, keeping
from evaluators.sequencing.flow_shop import FlowShop
from tests import reference
from tests.lines import command, example, serial

ROUGH = {"precision": 0.01}
SEVEN = lw.load(reference.case("sequences", "sequence-1-1")["line"])


def painting(counts=(12, 8, 4), **more):
    """The booth loses a minute at each change of colour, and nothing else depends on the product."""
    products = [{"name": name, "share": n / sum(counts)} for name, n in zip("ABC", counts, strict=True)]
    stations = [{"name": "Booth", "cycle_time": 60, "changeover": 60}, {"name": "Oven", "cycle_time": 30}]
    return lw.load({"products": products, "stations": stations, "buffers": [{"capacity": 2}], **more})


def most_in(sequence, product, window):
    return max(
        (sequence * (window + 1))[start : start + window].count(product) for start in range(len(sequence))
    )


@reference.each(reference.cases("sequences"))
def test_the_best_sequence_and_the_other_orders(case):
    line = lw.load(case["line"])
    plan = lw.optimize_sequence(line, length=case["length"])
    assert Counter(plan.line.to_dict()["sequence"]) == Counter(case["best"]["sequence"])
    assert lw.evaluate(plan.line, precision=0.001, seed=9).throughput >= 0.997 * case["best"]["throughput"]
    made = dict(zip(plan.to_frame()["order"], plan.to_frame()["throughput"], strict=True))
    expected = {"best": case["best"]["throughput"], "even": case["level"]}
    assert made == pytest.approx(expected | dict.fromkeys(("present", "random"), case["random"]), rel=0.004)
    assert plan.line == line.changed(*plan.changes)


@pytest.mark.parametrize(
    ("rules", "changes"), [({}, 3), ({"max_run": {"A": 4}}, 6), ({"max_run": 2}, 12)], ids=str
)
def test_annealing_finds_the_fewest_changeovers_that_the_rules_allow(rules, changes):
    plan = lw.optimize_sequence(painting(), length=24, **rules, **ROUGH)
    assert plan.after.throughput == pytest.approx(3600 * 24 / (60 * (24 + changes)), rel=1e-3)


def test_rules_wrap_around():
    plan = lw.optimize_sequence(
        painting(), length=24, max_run={"A": 3}, spacing={"C": (1, 5), "B": "2 in 4"}, **ROUGH
    )
    sequence = plan.details["sequence"]
    assert (most_in(sequence, "A", 4), most_in(sequence, "C", 5), most_in(sequence, "B", 4)) == (3, 1, 2)
    assert not plan.to_frame().set_index("order")["keeps_rules"]["random"]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            {"spacing": {"A": (1, 3)}},
            "spacing 1 in 3 for A: it leaves room for 4 A in 12 parts, and the mix needs 6",
        ),
        (
            {"max_run": {"A": 1, "C": 1}, "spacing": {"B": (1, 3)}},
            r"\(6 A, 4 B, 2 C\) keeps max_run 1 for A together with spacing 1 in 3 for B\.",
        ),
    ],
)
def test_rules_that_cannot_be_met_name_the_clash(rules, message):
    with pytest.raises(lw.Infeasible, match=message):
        lw.optimize_sequence(painting(), length=12, **rules)


def test_rules_are_called_infeasible_only_where_no_order_keeps_them():
    rng, verdicts = random.Random(0), Counter()
    for _ in range(60):
        counts = [rng.randint(1, 3), rng.randint(1, 3), rng.randint(1, 2)]
        rules = [Rule(k, most := rng.randint(1, 2), most + rng.randint(1, 2), "") for k in range(3)]
        orders = set(permutations([k for k in range(3) for _ in range(counts[k])]))
        possible = {o for o in orders if all(most_in(o, r.product, r.window) <= r.most for r in rules)}
        verdicts[bool(possible)] += 1
        if possible:
            assert keeping(rules, counts, "ABC") in possible
        else:
            with pytest.raises(lw.Infeasible):
                keeping(rules, counts, "ABC")
    assert min(verdicts[True], verdicts[False]) > 10


def test_a_present_order_that_is_best_stays():
    line = SEVEN.changed(lw.Change(None, "sequence", to=list("CCBABAA")))
    plan = lw.optimize_sequence(line, **ROUGH)
    assert (plan.line, plan.changes, plan.gain, plan.details["sequence"]) == (line, (), 0, list("CCBABAA"))


def test_a_sequence_takes_the_place_of_lots():
    lots = [{"name": name, "lot_size": size} for name, size in zip("ABC", (3, 2, 2), strict=True)]
    plan = lw.optimize_sequence(lw.load(SEVEN.to_dict() | {"products": lots}), **ROUGH)
    assert plan.gain > 0
    assert lw.load(plan.line.to_dict()).to_dict()["sequence"] == list("AACCBAB")


def test_a_multijob_line_is_answered_as_the_same_plant_line(tmp_path):
    plan = lw.optimize_sequence(serial([[80, 30], [55, 55]], 1, shares=[0.5, 0.5]), **ROUGH)
    assert [len(list(run)) for _, run in groupby(plan.details["sequence"])] == [1] * 10
    assert (plan.line.model, plan.line.failures, plan.before.line.model) == ("plant", "clock", "multijob")
    assert lw.save(plan, tmp_path / "plan.xlsx").exists()


def test_on_a_network_the_simulator_finds_that_branches_want_turns():
    stations = [{"name": "In", "cycle_time": 5}, {"name": "Left", "cycle_time": 60, "cycle_cv": 0.1}]
    stations += [{"name": "Right", "cycle_time": 60}, {"name": "Out", "cycle_time": 5, "join": "any"}]
    ends = [("In", "Left", ["A"]), ("In", "Right", ["B"]), ("Left", "Out", None), ("Right", "Out", None)]
    buffers = [{"from": a, "to": b, "capacity": 0, "products": only} for a, b, only in ends]
    products = [{"name": name} for name in "AB"]
    line = lw.load(
        {"products": products, "stations": stations, "buffers": buffers, "sequence": list("A" * 8 + "B" * 8)}
    )
    assert lw.optimize_sequence(line, **ROUGH).after.throughput == pytest.approx(120, rel=0.02)


def test_a_length_that_rounds_the_mix_says_so():
    plan = lw.optimize_sequence(SEVEN, length=4, **ROUGH)
    assert "rounds the mix to A 50.0%, B 25.0%, C 25.0%" in plan.warnings[0]
    assert plan.line == SEVEN.changed(*plan.changes)


@pytest.mark.parametrize(
    ("line", "options", "message"),
    [
        (serial([50, 60]), {}, "one product"),
        (example("flexible"), {}, "no build sequence"),
        (painting((30, 9, 1)), {"length": 4}, "no room for C. Enter 1"),
        (SEVEN, {"length": 10**6}, "length"),
        (SEVEN, {"max_run": {"D": 2}}, '"D" is not a product'),
        (SEVEN, {"max_run": 0}, "max_run"),
        (SEVEN, {"spacing": {"A": 2}}, "not a spacing"),
        (SEVEN, {"spacing": {"A": (3, 1)}}, "Swap them"),
    ],
)
def test_bad_input_names_its_place(line, options, message):
    with pytest.raises(lw.InputError, match=message):
        lw.optimize_sequence(line, **options)


def test_the_study_goes_on_with_any_sampler_and_resumes(tmp_path):
    options = {"length": 14, "max_run": 2, "storage": tmp_path / "study.journal", **ROUGH}
    plan = lw.optimize_sequence(SEVEN, **options)
    plan.study.optimize(plan.trial_objective, n_trials=3)
    assert not any("fault" in trial.user_attrs for trial in plan.study.trials)
    plan.study.sampler = optuna.samplers.RandomSampler(0)
    plan.study.optimize(plan.trial_objective, n_trials=3)
    assert Counter(plan.study.trials[-1].user_attrs["evaluated_as"].values()) == {"A": 6, "B": 4, "C": 4}
    assert lw.optimize_sequence(SEVEN, **options).to_dict() == plan.to_dict()


def test_a_stopped_search_keeps_the_rules():
    plan = lw.optimize_sequence(painting(), length=24, max_run=2, timeout=1e-6)
    assert plan.stopped == "time limit"
    assert max(most_in(plan.details["sequence"], product, 3) for product in "ABC") <= 2


def test_the_flow_shop_agrees_with_the_simulator():
    shop = FlowShop(SEVEN, 7, seed=0)
    for order in ([0, 0, 2, 2, 1, 0, 1], [0, 0, 1, 2, 0, 1, 2]):
        line = SEVEN.changed(lw.Change(None, "sequence", to=np.array(list("ABC"))[order]))
        assert 3600 / shop.pace(order) == pytest.approx(lw.evaluate(line).throughput, rel=0.01)


def test_the_command(tmp_path):
    file = lw.save(SEVEN, tmp_path / "line.json")
    done = command("sequence", file, "--length", 7, "--spacing", "C=1 in 2", "--precision", "1%", "--json")
    assert most_in(json.loads(done.stdout)["sequence"], "C", 2) == 1
    assert command("sequence", file, "--length", 7, "--spacing", "A=1 in 3").returncode == 3
