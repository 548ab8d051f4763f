"""What a header's words suggest. They are evidence only: the cells must bear them out."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from evaluators.core.schema.units import SECONDS
from workbooks.tables.names import words

_SENSES = {
    # Stations, from the finest to the coarsest
    "station": "station workstation estacion estacao stazione stanowisko 工位",
    "machine": "machine machines mach mc maschine maschinen maquina macchina maszyna stroj maskin makine "
    "kone gep mesin utilaj станок машина 機械 机器 机台",
    "equipment": "equipment equip eq eqp asset resource device workcenter workcentre anlage anlagen aggregat "
    "betriebsmittel equipement equipo equipamento impianto urzadzenie zarizeni оборудование 設備 设备 装置 설비",
    "place": "location center centre wc cell operation op process unit tag node arbeitsplatz",
    "area": "line area linie ligne linea linha linia lijn bereich линия ライン 产线",
    "make": "model make maker manufacturer vendor supplier brand oem modell hersteller modele modelo modello marca",
    "name": "name nom nombre nome naam nazwa bezeichnung 名称 名",
    "id": "id no nr num number key ref seq index ticket wo nummer numero n 番号 编号",
    # Times
    "start": "start started starts begin began beginning from onset occurred occurrence since beginn anfang von "
    "debut inicio desde inizio van poczatek od zacatek baslangic начало 開始 开始 発生 시작",
    "end": "end ended ends finish finished until to resumed restart restarted cleared restored repaired resolved "
    "fixed recovered completed ende bis fin hasta fim fine einde eind tot koniec konec do slut bitis конец окончание "
    "終了 结束 復旧 종료",
    "opened": "opened open reported created raised called logged notified requested gemeldet",
    "closed": "closed close",
    "time": "time timestamp ts datetime dt at on when utc local zeit uhrzeit zeitstempel heure temps hora tiempo "
    "tempo ora tijd czas cas tid время 時刻 時間 时间 日時 시간",
    "date": "date day datum fecha data dia jour tarih дата 日付 日期",
    "duration": "duration dur length elapsed ttr dauer duree duracion duracao durata duur trwania trvani "
    "длительность 时长",
    "halt": "stop stopped stoppage down downtime failure failed fail fault breakdown outage malfunction lost loss "
    "event incident storung stor stillstand ausfall arret panne parada paro paragem averia falla falha fermo fermata "
    "guasto storing stilstand awaria awarii przestoj przestoju prostoj porucha stopp durus ariza простой простоя "
    "停止 故障 停机 고장",
    "halts": "stops stoppages failures faults breakdowns outages events incidents alarms jams storungen stillstande "
    "ausfalle stopps arrets pannes paradas paros averias fallas falhas fermate fermi guasti storingen "
    "interruptions trips",
    "repair": "repair repairs maintenance work fix reparatur reparation reparacion",
    "run": "run running up uptime runtime operating production productive lauf betrieb betriebs marche "
    "fonctionnement marcha 稼働 运行",
    # Sums
    "count": "count counts cnt occurrences occ instances frequency freq times nb anzahl haufigkeit cantidad "
    "quantidade aantal kpl liczba pocet antal количество 回数 件数 次数",
    "quantity": "qty quantity",
    "total": "total sum summe gesamt",
    "mean": "avg average mean mttr",
    # Reasons
    "reason": "reason cause category alarm error problem issue symptom grund ursache fehler kategorie motif causa "
    "motivo causale categoria reden oorzaak przyczyna powod duvod pricina orsak neden причина 理由 原因",
    "state": "state status mode execution zustand etat statut estado stato stan stav состояние 状態 状态",
    "kind": "type group class classification kind art typ tipo gruppe",
    "code": "code codigo kod",
    "planned": "planned plan scheduled available loading geplant geplante soll",
    "unplanned": "unplanned unscheduled ungeplant ungeplante",
    "comment": "description desc comment comments remark remarks text message note notes details beschreibung "
    "bemerkung meldung commentaire descripcion descricao 内容",
    "former": "previous prev old prior last next before after between",
    "shift": "shift period schicht turno equipe zmiana smena 班次",
    "other": "product part parts order job batch lot operator technician customer material export report crew team "
    "cycle takt cost costs labor labour response wait waiting idle setup changeover break good scrap reject rejects "
    "output units pieces pcs percent pct % rate speed updated modified acknowledged ack due target age week month "
    "year max priority severity mtbf by cumulative",
    "": "of the in is de del da di du la d l des der current new actual",
}
_UNITS = {
    **{word: word for word in SECONDS if word not in ("d", "day", "m")},
    **dict.fromkeys(("hh", "std", "stunden", "heures", "horas", "ore", "uur", "godz", "ч", "小时"), "h"),
    **dict.fromkeys(
        ("mm", "mn", "minuten", "minutos", "minuti", "minuty", "dk", "menit", "мин", "分钟", "分", "분"),
        "min",
    ),
    **dict.fromkeys(("sek", "sekunden", "secondes", "segundos", "seg", "secondi", "сек", "秒"), "s"),
}
_SPANS = {"downtime", "uptime", "runtime", "mttr"}
"""Each is a duration, unless the header goes on to something else, as in "Downtime reason"."""


def _bare(word: str) -> str:
    """Without accents."""
    return "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))


_SENSE_OF = {_bare(word): sense for sense, text in _SENSES.items() for word in text.split()}
_SENSE_OF |= dict.fromkeys(map(_bare, _UNITS), "measure")
_UNIT_OF = {_bare(word): unit for word, unit in _UNITS.items()}
_STEMS = sorted(_SENSE_OF, key=len, reverse=True)
_JOINING = [stem for stem in _STEMS if len(stem) > 2 or stem in ("id", "no", "up")]
_SURE_PARTS = re.compile(
    "|".join(
        stem for stem in _STEMS if len(stem) > 4 or (stem > "\u2e80" and stem.isalpha()) or stem == "zeit"
    )
)
UNKNOWN = "?"
STATIONS = ("station", "machine", "equipment", "place", "area")


@dataclass(frozen=True)
class Header:
    words: tuple[str, ...]
    senses: tuple[str, ...]
    """Of its words in order, with `UNKNOWN` for those that say nothing here."""
    unit: str | None

    def has(self, *senses: str) -> bool:
        return any(sense in self.senses for sense in senses)

    def only(self, *senses: str) -> bool:
        """Whether it says something, and nothing else than these."""
        return bool(self.senses) and all(sense in senses for sense in self.senses)

    @property
    def is_mute(self) -> bool:
        return all(sense in (UNKNOWN, "name") for sense in self.senses)


def _joined(word: str) -> list[str]:
    """The known words that are run together in this one, perhaps with an s between them; empty if it has others."""
    for stem in filter(word.startswith, _JOINING if len(word) < 40 else ()):
        rest = word[len(stem) :]
        if not rest:
            return [stem]
        if parts := _joined(rest) or (_joined(rest[1:]) if rest[0] == "s" else []):
            return [stem, *parts]
    return []


def _parts(word: str) -> list[str]:
    """
    >>> [_parts(word) for word in ("stopstarttime", "storungsbeginn", "maschinenmodell", "legend")]
    [['stop', 'start', 'time'], ['storung', 'beginn'], ['maschinen', 'modell'], ['legend']]
    """
    if word in _SENSE_OF:
        return [word]
    if parts := _joined(word):
        return parts
    pieces = re.split(f"({_SURE_PARTS.pattern})", word)
    return [piece for piece in pieces if len(piece) > 2 or piece in _SENSE_OF] or [word]


@lru_cache(maxsize=4096)
def header_of(text: str) -> Header:
    """
    >>> header_of("Stillstandsdauer [Min.]")
    Header(words=('stillstand', 'dauer', 'min'), senses=('halt', 'duration', 'measure'), unit='min')
    """
    text = re.sub(r"\b([Nn]on|[Nn]ot|[Uu]n)[ -](?=[PpSs])", "un", text[:200]).replace("#", " no ")
    text = re.sub(r"\b[Mm]/[Cc]\b", "machine", text).replace("(s)", " s")
    found = [part for word in words(text) for part in _parts(_bare(word).strip("0123456789") or word)]
    senses = [_SENSE_OF.get(word, UNKNOWN) for word in found]
    of_something = {
        "reason",
        "comment",
        "kind",
        "code",
        "id",
        "count",
        "halts",
        "start",
        "end",
        "date",
        "state",
    }
    if _SPANS & {*found} and of_something.isdisjoint(senses) and senses.count("halt") < 2:
        senses.append("duration")
    unit = next((_UNIT_OF[word] for word in found if word in _UNIT_OF), None)
    if bracketed := re.search(r"[(\[]\s*(m|d|days?)\s*[)\]]", text.casefold()):
        unit, senses = bracketed[1], [s for s in senses if s not in (UNKNOWN, "date")] + ["measure"]
    return Header(tuple(found), tuple(filter(None, senses)), unit)
