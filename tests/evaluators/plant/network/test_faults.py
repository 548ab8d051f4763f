"""Each fault of a network is refused from a line file, with its key and a fix."""

import json

import pytest

import linewise as lw
from evaluators.core import limits
from tests.evaluators.plant.lines import products, serial
from tests.evaluators.plant.networks import crews, loop, network

ABC = {"A": 1, "B": 1, "C": 1}
MIX = {"products": products(X=0.5, Y=0.5)}
BREAKS = {"mtbf": 100, "mttr": 5}


def does(**keys):
    return {"cycle_time": 1, **keys}


def merge(last, *keys):
    return network({**ABC, "C": last}, ("A", "C", 1, *keys), ("B", "C", 1))


def fork(first, to_b, to_c, **keys):
    return network({**ABC, "A": first}, ("A", "B", 1, to_b), ("A", "C", 1, to_c), **keys)


def stop(**keys):
    return serial(does(stops=[{"name": "Jam", **keys}]))


def one_buffer(second=1, **keys):
    return serial(1, second, buffers=[{"capacity": 1, **keys}])


def looped(line, *ends, **keys):
    return {**line, "loops": [loop(*ends, **{"pallets": 3, **keys})]}


FAULTS = {
    "unknown target": (network(ABC, ("A", "Bb", 1), ("B", "C", 1)), "buffers[0].to", '"Bb" is not a station'),
    "unknown source": (
        network(ABC, ("Aa", "B", 1), ("B", "C", 1)),
        "buffers[0].from",
        '"Aa" is not a station',
    ),
    "unknown end of a loop": (looped(serial(1, 1), "S1", "S9"), "loops[0].to", '"S9" is not a station'),
    "unknown crew": (serial(does(operator="Op"), crews=crews(Ops=1)), "stations[0].operator", '"Ops"'),
    "unknown crew of a stop": (stop(**BREAKS, crew="Ops"), "stations[0].stops[0].crew", "not a crew"),
    "unknown product": (
        fork(1, {"products": ["Z"]}, {}, **MIX),
        "buffers[0].products",
        '"Z" is not a product',
    ),
    "from on some buffers": (
        serial(1, 1, 1, buffers=[{"from": "S1", "capacity": 1}, {"capacity": 1}]),
        "buffers[1].from",
        "or none",
    ),
    "no way out": (network(ABC, ("A", "B", 1), ("B", "C", 1), ("C", "B", 1)), "buffers[2].to", "no way out"),
    "no output for a product": (
        fork(1, {"products": ["X"]}, {"products": ["X"], "share": 0.5}, **MIX),
        "buffers[1].products",
        "Parts of Y reach A",
    ),
    "no join": (merge(1), "stations[2].join", '"assemble"'),
    "no split": (fork(1, {}, {}), "stations[0].split", '"any"'),
    "shares above 1": (fork(1, {"share": 0.7}, {"share": 0.4}), "buffers[1].share", "110.0%"),
    "shares below 1": (fork(1, {"share": 0.7}, {"share": 0.29}), "buffers[1].share", "99.0%"),
    "only rework inputs": (
        network(ABC, ("A", "C", 1), ("C", "end"), ("C", "B", 1, {"share": 0.1}), ("B", "C", 1)),
        "stations[1].name",
        "List it below",
    ),
    "quantity at a merge": (
        merge(does(join="any"), {"quantity_per": 2}),
        "buffers[0].quantity_per",
        "several",
    ),
    "pieces at a choice": (fork(does(split="any"), {"pieces": 2}, {}), "buffers[0].pieces", "several ways"),
    "share with split all": (fork(does(split="all"), {"share": 0.5}, {}), "buffers[0].share", "every way"),
    "products with split all": (
        fork(does(split="all"), {}, {"products": ["X"]}, **MIX),
        "buffers[1].products",
        "every way",
    ),
    "rework into packing": (
        network(
            {"A": 1, "B": 1}, ("A", "B", 1, {"quantity_per": 6}), ("B", "end"), ("B", "B", 1, {"share": 0.1})
        ),
        "buffers[2].to",
        "cannot take rework",
    ),
    "batch assembly": (merge(does(join="assemble", batch=2)), "stations[2].batch", "two stations"),
    "batch packing": (one_buffer(does(batch=2), quantity_per=2), "stations[1].batch", "two stations"),
    "batch cutting": (fork(does(split="all", batch=2), {}, {}), "stations[0].batch", "two stations"),
    "route past a loop's start": (looped(merge(does(join="any")), "A", "C"), "loops[0].from", "no pallet"),
    "route past a loop's end": (
        looped(fork(1, {"share": 0.5}, {}), "A", "B"),
        "loops[0].to",
        "without passing",
    ),
    "packed in a loop": (looped(one_buffer(quantity_per=2), "S1", "S2"), "loops[0].to", "packed"),
    "cut in a loop": (looped(one_buffer(pieces=2), "S1", "S2"), "loops[0].to", "cut at S1"),
    "component in a loop": (looped(merge(does(join="assemble")), "B", "C"), "loops[0].to", "components"),
    "no room in a return": (looped(serial(1, 1), "S1", "S2", capacity=0), "loops[0].capacity", "0"),
    "long manual time": (serial(does(manual_time=2)), "stations[0].manual_time", "at most 1 s"),
    "crew and subassembly": (
        serial(does(**BREAKS, subassembly_starvation=0.1, repair_crew="Ops"), crews=crews(Ops=1)),
        "stations[0].repair_crew",
        "feeder",
    ),
    "stop of both kinds": (stop(**BREAKS, every=5), "stations[0].stops[0].every", "together with an MTBF"),
    "stop with no length": (stop(every=5), "stations[0].stops[0].duration", "no length"),
    "every 0": (stop(every=0, duration=1), "stations[0].stops[0].every", "0"),
    "batch 0": (serial(does(batch=0)), "stations[0].batch", "0"),
    "quantity 0": (one_buffer(quantity_per=0), "buffers[0].quantity_per", "0"),
    "pieces 0": (one_buffer(pieces=0), "buffers[0].pieces", "0"),
    "pallets 0": (looped(serial(1, 1), "S1", "S2", pallets=0), "loops[0].pallets", "0"),
    "crew of 0": (serial(1, crews=crews(Ops=0)), "crews[0].size", "0"),
    "way back preferred": (
        network({"A": does(split="any")}, ("A", "A", 1), ("A", "end")),
        "buffers[0].share",
        "prefers the way back",
    ),
    "pieces that multiply": (
        network({"A": 1, "B": 1}, ("A", "B", 1, {"pieces": 4}), ("B", "end"), ("B", "A", 1, {"share": 0.3})),
        "buffers[0].to",
        "without end",
    ),
    "huge batch": (serial(does(batch=limits.LOAD + 1)), "stations[0].batch", "100,000"),
    "huge pack": (one_buffer(quantity_per=limits.LOAD + 1), "buffers[0].quantity_per", "100,000"),
    "too many pieces": (one_buffer(pieces=limits.LOAD + 1), "buffers[0].pieces", "100,000"),
    "huge batch to sort": (fork(does(batch=10_001), {"share": 0.5}, {}), "stations[0].batch", "10,000"),
    "many huge batches": (serial(does(batch=limits.LOAD, count=11)), "stations[0].batch", "1,100,000 parts"),
    "many huge cuts": (
        serial(does(count=11), 1, buffers=[{"capacity": 1, "pieces": limits.LOAD}]),
        "buffers[0].pieces",
        "1,100,001 parts",
    ),
    "cut twice": (
        serial(1, 1, 1, buffers=[{"capacity": 1, "pieces": 1001}] * 2),
        "buffers[1].pieces",
        "1,000,000",
    ),
    "hardly a way out": (
        network({"A": 1}, ("A", "end"), ("A", "A", 1, {"share": 1 - 1e-8})),
        "buffers[0].to",
        "no way out",
    ),
    "too many buffers": (network(ABC, *[("A", "B", 1)] * 2001), "buffers", "2,000"),
    "too many crews": (serial(1, crews=crews(**{f"C{n}": 1 for n in range(501)})), "crews", "500"),
    "too many loops": (serial(1, loops=[loop("S1", "S1", 1, f"L{n}") for n in range(51)]), "loops", "50"),
    "too many stop types": (
        serial(does(stops=[{"name": f"K{n}", **BREAKS} for n in range(51)])),
        "stations[0].stops",
        "50",
    ),
}


def faults_of(line, folder):
    (path := folder / "line.json").write_text(json.dumps(line), encoding="utf-8")
    with pytest.raises(lw.InputError) as caught:
        lw.load(path)
    return caught.value.faults


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_names_its_key_and_a_fix(name, tmp_path):
    line, key, said = FAULTS[name]
    fault = faults_of(line, tmp_path)[0]
    assert fault.place == f"line.json, {key}"
    assert said in str(fault)
    assert fault.fix


def test_one_error_lists_every_fault(tmp_path):
    line = network({**ABC, "B": does(operator="Ops")}, ("A", "B", 1), ("A", "C", 1), ("B", "C", 1))
    keys = {fault.place.rpartition(".")[2] for fault in faults_of(line, tmp_path)}
    assert keys == {"operator", "join", "split"}


def test_shares_within_half_a_percent_are_spread():
    flow = lw.evaluate(lw.load(fork(1, {"share": 0.333}, {"share": 0.664})), precision=0.01).flow
    assert flow[0] / sum(flow) == pytest.approx(1 / 3, abs=0.02)


def test_manual_time_without_an_operator_is_reported_as_unused():
    result = lw.evaluate(lw.load(serial(does(manual_time=0.5))))
    assert any("manual time of S1 is not used" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["exact", "fast", "published"])
def test_a_method_that_cannot_handle_a_feature_names_it(method):
    with pytest.raises(lw.InputError, match="batch"):
        lw.evaluate(lw.load(serial(1, does(batch=2))), method=method)
