"""The run that traces a line's causes, whichever family the line was written for."""

from __future__ import annotations

from evaluators.core.model import Model
from evaluators.core.schema.line import stations_of
from evaluators.core.schema.rows import machines_of, params_of, rows_of, unchecked
from evaluators.core.simulation.gradients import GradientRun
from evaluators.multijob.line import MultijobLine
from evaluators.parallel.line import ParallelLine
from evaluators.plant.as_typed import AsTypedModel
from evaluators.plant.fluid.parcels import ParcelRuns
from evaluators.plant.line import PlantLine
from evaluators.plant.model import PlantModel
from evaluators.plant.schema.rows import Buffer, Machine, Product, Station
from evaluators.plant.simulation.gradients import TracedRuns
from evaluators.plant.simulation.scales import Scales

_MOST_UNSEEN = 0.01
"""The share of throughput that may hang on stops of which the run sees only a few."""


def traced(model: Model, seed: int, work: float) -> GradientRun | None:
    plant = _as_plant(model)
    if plant is None:
        return None
    runs: TracedRuns
    if plant.is_fluid:
        runs = ParcelRuns(Scales(plant.arrays), seed)
    else:
        places = {row.name: at for at, row in enumerate(plant.line.buffers)}
        runs = TracedRuns(plant.arrays, seed, [places[store.name] for store in model.stores()])
    return runs if runs.simulator.time_scales.stops.error(work / runs.cost) <= _MOST_UNSEEN else None


def has_own_simulator(model: Model) -> bool:
    if isinstance(model, PlantModel):
        return model.family is not None and not model.is_fluid
    return not isinstance(model, AsTypedModel)


def _as_plant(model: Model) -> PlantModel | None:
    line = model.line
    if isinstance(model, PlantModel):
        return model
    if isinstance(model, AsTypedModel):
        return model.plant
    if isinstance(line, MultijobLine):
        return PlantModel(_converted(model, "clock", 0.0))
    if isinstance(line, ParallelLine) and line.products[0].lot_size is None:
        return PlantModel(_converted(model, "working", float(line.processing == "exponential")))
    return None


def _converted(model: Model, failures: str, cycle_cv: float) -> PlantLine:
    line, stations = model.line, []
    for row in stations_of(line):
        shared = [
            {key: value for key, value in vars(m).items() if key in params_of(Machine)}
            for m in machines_of(row)
        ]
        machines = tuple([unchecked(Machine, cycle_cv=cycle_cv, **keys) for keys in shared])
        stations.append(unchecked(Station, name=row.name, machines=machines))
    return unchecked(
        PlantLine,
        failures=failures,
        products=tuple(
            [
                unchecked(Product, name=name, share=share)
                for name, share in zip(model.products, model.shares, strict=True)
            ]
        ),
        stations=tuple(stations),
        buffers=tuple(
            [unchecked(Buffer, name=row.name, capacity=row.capacity) for row in rows_of(line, "buffers")]
        ),
    )
