"""A finished search as a `Recommendation`, in words."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from decision.comparison.paired_runs import method_of, warnings_of
from decision.search.answer import Recommendation
from decision.search.confirmation import Confirmation
from decision.search.odds import with_odds
from decision.search.stages import Search
from evaluators.core.results.answer import report_of
from evaluators.core.results.report import Advice, Column, Report, Table
from evaluators.core.results.report_unit import ReportUnit
from evaluators.core.schema.units import counted, format_number

STOPPED = {
    "time limit": "The time limit ended the search. This is its best answer so far.",
    "interrupted": "The search was interrupted. This is its best answer so far.",
}
_EARLY = " The search stopped early, so a better answer may exist."
_CONFIRMED_BY = {
    "exact": "the exact solution",
    "simulation": "a fresh simulation on common random numbers; ± is the 95% half-width",
}
_SURE = {
    "exact": "the difference of {} was solved exactly.",
    "simulation": "a fresh simulation, which took no part in the choice, confirms {}.",
}


def recommend(
    search: Search,
    confirmed: Confirmation,
    advice: Report,
    columns: Mapping[str, Any],
    details: Mapping[str, Any],
) -> Recommendation:
    """`advice` is the question's own part of the report, which is completed here. `columns` are `to_frame`."""
    problem, objective, result = search.problem, search.problem.objective, confirmed.after.result
    before, after, gain = objective.of(confirmed.before), objective.of(confirmed.after), confirmed.gain
    unit, method = objective.report_unit(result), method_of([confirmed.before, confirmed.after])
    met = None if problem.target is None else confirmed.meets(problem.target)
    warnings = [*search.warnings, *search.outdated(), *warnings_of([confirmed.after, confirmed.before])]
    if met is False:
        goal = f"{unit(problem.target):g} {unit}"
        warnings.insert(0, f"The target of {goal} is not confirmed: the line makes {unit(confirmed.worst)}.")
    for key, value in confirmed.breaches().items():
        warnings[:0] = filter(None, [problem.breach(key, value, result)])
    if search.stopped:
        warnings.insert(0, STOPPED[search.stopped])
    # A race that another design won is not the story of this one.
    raced = [candidate.design for candidate in search.finalists[:1]] == [confirmed.design]
    share = (
        f" ({gain.value / before.value:+.1%})".replace("-", "−") if objective.sign * before.value > 0 else ""
    )
    stations = next(chart for chart in report_of(result).charts if chart.kind == "stacked")
    stations = replace(stations, title="Where each station's time goes afterwards", summary=False)
    changes, stated = problem.changes(confirmed.design), dict(advice.facts)
    money = (stated.get(label, "") for label in ("Cost", "Gain a year", "Payback"))
    rounded = f"{format_number(unit(gain.value))} {unit}{share}"
    report = Report(
        title=advice.title,
        headline=f"{advice.headline} {_gain_sentence(search, confirmed)}{_EARLY * bool(search.stopped)}",
        method=f"{result.model} model; {searched_with(search)}. Confirmed by {_CONFIRMED_BY[method]}.",
        facts=[
            ("Gain", f"{unit(gain).signed()} {unit}{share}"),
            (f"{objective.label} now", f"{unit(before)} {unit}"),
            (f"{objective.label} after", f"{unit(after)} {unit}"),
            *advice.facts,
        ],
        tables=[*advice.tables, *(_finalists(search, unit) if raced else ())],
        charts=[*advice.charts, stations],
        notes=[*_set_aside(confirmed, unit), *advice.notes, *(_ties(search) if raced else ())],
        changes=changes,
        advice=[Advice(advice.headline, f"+{rounded}".replace("+-", "−"), *money)] if changes else [],
        certainty=[f"{advice.title}: {_SURE[method].format(f'{unit(gain).signed()} {unit}')}"],
    )
    plan = Recommendation(
        line=result.line,
        before=confirmed.before.result,
        after=result,
        gain=objective.sign * gain.value + 0.0,
        gain_half_width=gain.half_width,
        unit=objective.unit(result.unit),
        method=method,
        changes=tuple(report.changes),
        target_met=met,
        stopped=search.stopped,
        warnings=tuple(warnings),
        details=details,
        study=search.trials.study,
        trial_objective=search.trial_objective(),
        _question=problem.question,
        _described=report,
        _table=columns,
        _more={"headline": report.headline, **details, "notes": report.notes, "trials": len(search.trials)},
    )
    return with_odds(plan, confirmed)


def _gain_sentence(search: Search, confirmed: Confirmation) -> str:
    """How the recommended line compares with the present one."""
    objective = search.problem.objective
    shown, noun = objective.report_unit(confirmed.after.result), objective.label
    before, after = (shown(objective.of(measured)) for measured in (confirmed.before, confirmed.after))
    gain, unit = shown(confirmed.gain), shown.name.replace("margin/h", "per hour").replace("margin/", "per ")
    if confirmed.after.result.line == search.problem.base:
        return f"{noun} stays at {after} {unit}."
    if abs(gain.value) <= gain.half_width + 1e-9 * abs(after.value):
        return f"{noun} is then {after} {unit}, which cannot be told from the present {before}."
    return (
        f"{noun} {'rises' if gain.value > 0 else 'falls'} by {gain * (1 if gain.value > 0 else -1)} {unit}, "
        f"from {format_number(before.value, 4)} to {format_number(after.value, 4)}."
    )


def searched_with(search: Search) -> str:
    """What the study's trials were evaluated with."""
    stages = []
    if "explore" in search.used:
        stages.append(f"the {search.used['explore'].method} approximation")
    if "refine" in search.used and search.traced:
        stages.append("the simulator, led by gradients traced along its critical path")
    elif "refine" in search.used:
        simulated = search.used["refine"].simulates(search.problem.base)
        why = ", which took over because the approximation is doubtful here" * bool(search.weak_spots)
        stages.append(("the simulator" if simulated else "the exact solution") + why)
    study = f"an Optuna study of {counted(len(search.trials), 'trial')}"
    return f"{study} on {', then on '.join(stages)}" if stages else study


def _set_aside(confirmed: Confirmation, unit: ReportUnit) -> list[str]:
    """Why the fresh run overruled the search's own choice."""
    if confirmed.set_aside is None:
        return []
    problem, candidate = confirmed.problem, confirmed.candidates[confirmed.set_aside]
    why = f"it makes {unit(candidate.value)} {unit} ({unit(candidate.value - confirmed.worst).signed()})"
    if candidate.excess:
        why += " and is not safely within the caps"
    elif problem.target is not None:
        met = candidate.value.reaches(problem.target)
        why += " but costs no less" if met else " and is not safely on target"
    return [f"The search first chose {problem.describe(candidate.design)}, but on the fresh run {why}."]


def _ties(search: Search) -> list[str]:
    tied = [candidate for candidate in search.finalists[1:] if search.tied(search.finalists[0], candidate)]
    if not tied:
        return []
    others = f"{counted(len(tied), 'other finalist')} {'ties' if len(tied) == 1 else 'tie'}"
    advice = "a longer search may part them" if search.stopped else "choose among them on other grounds"
    return [f"{others} with this one within the noise, so {advice}."]


def _finalists(search: Search, unit: ReportUnit) -> list[Table]:
    if len(search.finalists) < 2:
        return []
    problem, best = search.problem, search.finalists[0]
    rows = []
    for candidate in search.finalists:
        gap = search.gap(best, candidate)
        name = problem.contrast(candidate.design, best.design) or "As recommended"
        name += " (present)" * (candidate.design == problem.present)
        standing = "over a limit" if candidate.excess else "tie" if search.tied(best, candidate) else "behind"
        standing = "chosen" if candidate is best else standing
        rows.append((name, unit(candidate.value.value), unit(0 - gap.value), unit(gap).half_width, standing))
    columns = [Column("Finalist", "text"), Column(f"{problem.objective.label} ({unit})")]
    columns += [Column("Against the chosen"), Column("± 95%"), Column("Standing", "text")]
    return [Table("Finalists", columns, rows, "From the runs that chose among them, not from the fresh run.")]
