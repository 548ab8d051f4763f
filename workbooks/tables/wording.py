"""Headers in a plant's own words, such as "ideal_cycle_s" or "No. of parallel units".

A header is taken apart into its unit and its ideas, in any order. It may stand for a key if its ideas are
those of one of the key's names. Words in front may narrow a name ("robot cycle"), unless they make it another
quantity ("total cycle"). A word behind it is what the header is really about ("scrap cost").
Such a match is only a candidate: `columns` checks it against the cells.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from evaluators.core.schema.params import Param
from evaluators.core.schema.units import SECONDS
from workbooks.tables.header_units import CLOCK_UNITS, Words, rate_in, stated_unit
from workbooks.tables.names import words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SAME = {
    "time": "duration dur length zeit dauer temps durée tiempo duración tempo",
    "cycle": "cyc ct zyklus ciclo",
    "cycle time": "taktzeit zykluszeit bearbeitungszeit prozesszeit",
    "process": "processing proc operation op service machining",
    "machine": "mc mach server workstation station resource equipment asset robot lane maschine maschinen "
    "anlage arbeitsplatz poste máquina estación estação stazione macchina macchine",
    "count": "number no nr num n nb qty quantity anzahl menge stückzahl nombre numero número quantité cantidad",
    "parallel": "identical duplicate",
    "buffer": "buf buff queue accumulation accumulator accum fifo storage puffer tampon pulmón",
    "place": "size capacity cap slot space position spot limit kapazität plätze",
    "after": "downstream next outfeed out following behind danach nach après aval",
    "repair": "fix restore recovery reparatur",
    "repair time": "reparaturzeit",
    "failure": "fail breakdown fault stop stoppage",
    "scrap": "reject defect defective nok ng fallout waste ausschuss rebut desecho",
    "rate": "ratio fraction share probability prob quote taux tasa",
    "yield": "quality qual fpy ftt ftq rft ausbeute",
    "availability": "avail verfügbarkeit disponibilité disponibilidad",
    "setup": "co changeover rüsten",
    "setup time": "rüstzeit",
    "speed": "throughput leistung cadence velocidad",
    "part": "piece pc pce unit item ea each stück stk teile pièce pieza",
    "good": "ok accepted conforming passed saleable sellable gut bonne buena",
    "good part": "gutteile gutmenge gutstück",
    "output": "produced production made built completed packed",
    "break": "lunch meal rest pause pausen descanso",
    "start": "begin beginning from beginn anfang von début inicio",
    "end": "finish until ende bis fin",
    "shift": "schicht turno équipe",
    "day": "tag wochentag jour día dia giorno",
    "date": "datum fecha data",
    "period": "week wk month bucket woche kw monat semaine mois semana mes",
    "product": "sku article material variant model produkt artikel produit producto",
    "demand": "order forecast requirement required bedarf nachfrage demande demanda",
    "margin": "profit contribution deckungsbeitrag marge margen",
    "overtime": "ot überstunden",
    "max": "maximum",
}
_IDEAS = {word: tuple(idea.split()) for idea, others in _SAME.items() for word in others.split()}
_IDEAS |= {idea: (idea,) for idea in _SAME if " " not in idea}
_IDEAS |= {"uptime": ("up", "time"), "downtime": ("down", "time"), "runtime": ("run", "time")}

_NAMES = {
    "Station": "machine; process; step; process step; work machine; work center; process machine; stage",
    "Count": "parallel; parallel part; parallel machine; machine count; parallel count; parallel machine count; "
    "parallel part count",
    "Cycle time": "cycle time; process time; machine time; time; takt time; std time",
    "Rate": "speed; rate; place; output; output rate; run rate; run speed; machine speed; max speed; max rate",
    "MTBF": "time between failure; time to failure; failure interval",
    "MTTR": "repair time; failure time; time to repair",
    "Availability": "availability; availability rate; up time; up time rate",
    "Defect rate": "scrap; scrap rate",
    "Yield": "yield; yield rate; good rate; first pass yield; pass rate",
    "Changeover": "setup time",
    "Buffer after": "buffer; buffer place; buffer after; buffer place after; max buffer; max buffer place; "
    "buffer count; wip place; max wip; conveyor place; place after; output buffer place; stock after",
    "Product": "product; part; product type; part type; product family",
    "Share": "mix; mix rate; rate; volume rate; demand rate; output rate; product mix rate",
    "Margin": "margin; gross margin",
    "Lot size": "lot place; batch place; lot count; batch count",
    "Date": "date; shift date; work date; output date",
    "Period": "period; calendar period; day",
    "Shift": "shift",
    "Hours": "time; shift time; day time; period time; work time; shift work time; output time; gross time",
    "Start": "start; start time; shift start; shift start time",
    "End": "end; end time; shift end; shift end time",
    "Overtime limit": "overtime; max overtime; overtime place",
    "Good parts": "good; good count; good output; total good; good output count; output; output count; count; "
    "total output; total count; total",
    "Demand": "demand; demand count; demand volume; count; volume; sale; sale count",
    "Cost": "cost; capex; investment; investment cost; capital cost; total cost",
}
"""By a key's label, its names as ideas. Only these keys answer to other than their listed headers."""

_VAGUE = _set(
    "time count place rate speed part output machine process total actual amount volume cost cv shift day "
    "period takt std gross max min lot batch demand"
)
"""A name of only these ideas could be much else. It takes no unknown word, and gives way to any other name."""
_EMPTY = _set(
    "the a of per in for at de du par pro avg average mean median typical est estimated approx measured observed "
    "ideal nominal rated design nameplate standard theoretical base current actual net planned plan scheduled sched "
    "available working worked operating open opening staffed loading daily weekly monthly value"
)
_NAMING = _set("name id code description desc label count bezeichnung")
_ANOTHER_QUANTITY = _set(
    "total sum cumulative max min minimum sd dev deviation stdev sigma variance cv target goal old previous last "
    "new proposed future before upstream input infeed manual operator labor labour man walk wait waiting lead "
    "transfer transport travel down up run idle lost loss cost price effective line unplanned wip inventory stock "
    "level not non tool load unload maintenance pm year budget expected rework takt value oee"
)
_TIME_WORDS = {"sek": "s", "seg": "s", "minuten": "min", "minutos": "min"}
_TIME_WORDS |= dict.fromkeys(("stunden", "heures", "horas"), "h")
_MEASURES = _set(
    "meters metres inches weeks months years tons tonnes litres liters dollars euros thousands millions"
)
_NOT_REAL = _set(
    "plan planned scheduled standard ideal nominal rated design theoretical available est estimated"
)
_MOMENTS = _set("second minute hour day days d m")
"""Outside brackets, these more often say when than how long."""


class Match(NamedTuple):
    key: str
    unit: str | None
    vague: bool
    unknown: int
    """How many of the header's words were not understood."""


def ideas(typed: Words) -> list[str]:
    """
    >>> ideas(words("No. of parallel units")), ideas(words("Taktzeit"))
    (['count', 'parallel', 'part'], ['cycle', 'time'])
    """
    found: list[str] = []
    for word in (word for word in typed if word not in _EMPTY):
        singular = word[:-1] if len(word) > 2 and word.endswith("s") and not word.endswith("ss") else word
        found += _IDEAS.get(word) or _IDEAS.get(singular) or _compound(word) or (singular,)
    return found


def _compound(word: str) -> tuple[str, ...]:
    """The ideas of two words that are run together, as in "Pufferplätze"."""
    for cut in range(3, min(len(word), 30) - 2):
        for first in (word[:cut], word[:cut].removesuffix("s")):
            if first in _IDEAS and word[cut:] in _IDEAS:
                return _IDEAS[first] + _IDEAS[word[cut:]]
    return ()


def _spelt_out(header: str) -> str:
    header = re.sub(r"\b([mc])/([cto])\b", r"\1\2", header, flags=re.IGNORECASE)
    return re.sub(r"^\s*#", "number ", header)


def _is_thing(word: str) -> bool:
    """Whether a word is a plural that stands for parts, such as "bottles"."""
    known = word in SECONDS or word in _MEASURES or ideas((word,))[:1] != [word[:-1]]
    return (
        len(word) > 3 and word.endswith("s") and not known and word[:-1] not in {*_SAME, *_ANOTHER_QUANTITY}
    )


def is_vague(name: str) -> bool:
    return _VAGUE.issuperset(ideas(words(name)))


def is_another_quantity(header: str) -> bool:
    """Whether a word of a header shows that its column is not simply what its unit suggests."""
    typed = tuple(word for word in words(header) if word not in SECONDS)
    return not (_ANOTHER_QUANTITY | {"break", "overtime", "setup", "repair"}).isdisjoint(ideas(typed))


def time_unit(header: str) -> tuple[str | None, Words]:
    """The unit of time in a header, and its other words.

    >>> time_unit("planned_min"), time_unit("Hours per day"), time_unit("Hour")
    (('min', ('planned',)), ('hours', ('per', 'day')), (None, ('hour',)))
    """
    typed = tuple(_TIME_WORDS.get(word, word) for word in words(header))
    bracketed = {word for text in re.findall(r"[(\[][^(\[]*", header[:200]) for word in words(text)}
    for length in (3, 2):
        if len(typed) > length and (unit := CLOCK_UNITS.get("".join(typed[-length:]))):
            return unit, typed[:-length]
    for at in reversed(range(len(typed))):
        # In "m/min", neither is a length of time.
        in_rate = (
            re.search(rf"(/ ?|\bper ){typed[at]}\b|\bm ?/", header[:200].casefold())
            if typed[at] in SECONDS
            else True
        )
        if not in_rate and (typed[at] in bracketed or typed[at] not in _MOMENTS):
            return typed[at], typed[:at] + typed[at + 1 :]
    return None, typed


class Wording:
    """The keys that a header may stand for, by its ideas."""

    def __init__(self, params: Mapping[str, Param]) -> None:
        self._params = {key: param for key, param in params.items() if param.label in _NAMES}
        self._names = {key: _names_of(param) for key, param in self._params.items()}
        numeric = (key for key, param in self._params.items() if param.kind != "text")
        taken = {idea for key in numeric for name in self._names[key] if len(name) < 3 for idea in name}
        self._blocking = _ANOTHER_QUANTITY | (
            taken - {"machine", "process", "part", "std", "time", "conveyor", "technical"}
        )

    def matches(self, header: str) -> list[Match]:
        """The best first."""
        found = (match for key in self._params for match in self._matches(key, _spelt_out(header)))
        return sorted(
            dict.fromkeys(found),
            key=lambda match: (match.unknown, self._params[match.key].kind == "text", match.vague),
        )

    def _matches(self, key: str, header: str) -> Iterator[Match]:
        param = self._params[key]
        typed = words(header)
        numbers_them = param.label == "Count" and typed[-1:] in (("no",), ("nr",), ("number",), ("num",))
        if (
            numbers_them
            or typed[-1:] == ("in",)
            or (param.label == "Good parts" and not _NOT_REAL.isdisjoint(typed))
        ):
            return
        # A shift's planned time counts before the time that it ran, and its net time before its gross.
        second_best = param.label == "Hours" and not {"gross", "operating", "actual"}.isdisjoint(typed)
        counts = param.label in ("Buffer after", "Good parts", "Demand")
        for unit, rest in _with_units(param, header):
            said = ideas(tuple("part" if counts and _is_thing(word) else word for word in rest))
            said += ["rate"] * (unit == "%" and param.label in ("Share", "Yield"))
            if param.kind == "text":
                said = [idea for idea in said if idea not in _NAMING]
            elif param.kind == "duration" and unit:
                said.insert(0, "time")
            elif param.rate and unit and not said:
                said = ["rate"]
            for name in self._names[key]:
                # "Per part" adds nothing, and "MTBF time" says no more than "MTBF".
                spare = {"part", "to", "time"} if param.kind == "duration" else {"part", "to"}
                unknown = [idea for idea in said if idea not in name | spare]
                if name <= {*said} and (not unknown or self._only_narrow(unknown, said, name, param)):
                    yield Match(key, unit, name <= _VAGUE, len(unknown) + second_best)

    def _only_narrow(self, unknown: list[str], said: list[str], name: frozenset[str], param: Param) -> bool:
        if param.kind == "text" or name <= _VAGUE or len(unknown) > 2:
            return False
        in_front = said[: max(said.index(idea) for idea in name)]
        return all(idea in in_front and idea.isalpha() and idea not in self._blocking for idea in unknown)


def _names_of(param: Param) -> list[frozenset[str]]:
    names = (*_NAMES[param.label].split("; "), *param.synonyms * (param.kind != "text" and not param.rate))
    found = [frozenset(ideas(words(name))) for name in (param.label, *names) if "%" not in name]
    return [name for name in dict.fromkeys(found) if name and name != {"part"} and name != {"hour"}]


def _with_units(param: Param, header: str) -> Iterator[tuple[str | None, Words]]:
    """Each unit of the key that the header may state, with the words that are left."""
    typed, rate = words(header), rate_in(header)
    if param.rate:
        if rate and rate[0].noun in ("rate", "speed", "output", "capacity", "throughput"):
            yield f"parts/{rate[0].name.partition('/')[2]}", (*words(rate[1]), rate[0].noun)
        elif rate and not _is_no_part(rate[0].noun):
            yield rate[0].name, words(rate[1])
        elif not rate:
            yield None, typed
    elif param.kind == "duration":
        yield time_unit(header)
    else:
        for start, end in ((s, e) for s in range(len(typed)) for e in (s + 1, s + 2) if param.kind != "text"):
            valid, unit = stated_unit(param, typed[start:end])
            if valid and unit:
                yield unit, typed[:start] + typed[end:]
        yield None, typed


def _is_no_part(noun: str) -> bool:
    others = _ANOTHER_QUANTITY | {"scrap", "failure", "demand", "margin", "repair", "setup", "kwh", "energy"}
    return not others.isdisjoint(ideas(words(noun)))
