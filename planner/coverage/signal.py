"""From path geometry to received level: the one formula behind both the maps and the exact paths."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from planner.arrays import BoolArray, FloatArray, IntArray
from planner.coverage.network import Transmitter
from planner.geo.legend import ClutterClass
from planner.models.base import Link, Model, Terms
from planner.paths.geometry import PathGeometry
from planner.project.schema import Project, Receiver
from planner.radio.margin import DEFAULT_SIGMA_DB, coverage_probability, standard_score
from planner.radio.pointing import antenna_angles_deg


@dataclass(frozen=True)
class Paths:
    """Some paths from one mast."""

    geometry: PathGeometry
    east_m: FloatArray
    north_m: FloatArray
    classes: Sequence[ClutterClass]
    rx_classes: IntArray


@dataclass(frozen=True)
class Signal:
    """One cell's signal at the end of those paths."""

    sender: Transmitter
    loss_db: FloatArray
    terms: Terms
    gain_dbi: FloatArray
    level_dbm: FloatArray
    cautions: dict[str, BoolArray | bool]


def signals(senders: Sequence[Transmitter], paths: Paths, receiver: Receiver) -> Iterator[Signal]:
    """Cells with the same model and frequency share their path loss, and differ only by their antenna."""
    geometry = paths.geometry
    up_m = geometry.departure_slope * geometry.distance_m
    receiver_db = receiver.gain_dbi - receiver.loss_db - receiver.indoor_loss_db
    done: list[tuple[Model, Link, FloatArray, Terms]] = []
    for sender in senders:
        cell = sender.cell
        shared = [each for each in done if each[1].frequency_mhz == cell.frequency_mhz and each[0] == sender.model]
        if not shared:
            link = Link(
                geometry,
                cell.frequency_mhz,
                cell.height_m,
                receiver.height_m,
                paths.classes,
                paths.rx_classes,
            )
            with np.errstate(invalid="ignore"):  # paths over unknown ground are NaN
                done.append((sender.model, link, *sender.model.evaluate(link)))
        _, link, loss_db, terms = shared[0] if shared else done[-1]
        angles_deg = antenna_angles_deg(paths.east_m, paths.north_m, up_m, cell.azimuth_deg, cell.mechanical_tilt_deg)
        gain_dbi = sender.antenna.pattern_dbi(*angles_deg)
        level_dbm = gain_dbi - loss_db + (cell.power_dbm + cell.subcarrier_share_db - cell.loss_db + receiver_db)
        yield Signal(sender, loss_db, terms, gain_dbi, level_dbm, link.cautions)


class Target:
    """Turns levels into margins and probabilities."""

    def __init__(self, project: Project, classes: Sequence[ClutterClass]) -> None:
        self.sensitivity_dbm = project.receiver.sensitivity_dbm
        self.score = standard_score(project.margin.edge_probability)
        sigmas_db = [project.margin.sigma_db or each.sigma_db or DEFAULT_SIGMA_DB for each in classes]
        self._sigmas_db = np.array(sigmas_db, np.float32)
        self._is_uniform = len(set(sigmas_db)) == 1

    def sigma_db(self, classes: IntArray) -> FloatArray | float:
        return float(self._sigmas_db[0]) if self._is_uniform else self._sigmas_db.take(classes)

    def margin_db(self, level_dbm: FloatArray, classes: IntArray) -> FloatArray:
        return level_dbm - (self.sensitivity_dbm + self.score * self.sigma_db(classes))

    def probability(self, level_dbm: FloatArray, classes: IntArray) -> FloatArray:
        return coverage_probability(level_dbm - self.sensitivity_dbm, self.sigma_db(classes))


@dataclass
class CautionTally:
    """For each model, how many paths each of its warnings concerns."""

    paths: Counter[str] = field(default_factory=Counter)
    concerned: Counter[tuple[str, str]] = field(default_factory=Counter)

    notes: set[str] = field(default_factory=set)
    """Whole warnings."""

    def count(self, signal: Signal, used: BoolArray) -> None:
        name = signal.sender.cell.model
        self.paths[name] += int(np.count_nonzero(used))
        for text, paths in signal.cautions.items():
            if not isinstance(paths, bool):  # those that hold for a whole cell are `early_warnings`
                self.concerned[name, text] += int(np.count_nonzero(paths & used))

    def add(self, other: "CautionTally") -> None:
        self.notes |= other.notes
        self.paths.update(other.paths)
        self.concerned.update(other.concerned)

    def warnings(self) -> list[str]:
        return sorted(self.notes) + [
            f"Model '{name}', on {percent(count / self.paths[name])} of its paths: {text}."
            for (name, text), count in sorted(self.concerned.items())
            if count
        ]


def percent(share: float) -> str:
    return "under 0.1 %" if 0 < share < 0.001 else f"{100 * share:.1f} %"
