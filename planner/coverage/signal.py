"""From path geometry to received level: the one formula behind both the maps and the exact paths."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from planner.arrays import BoolArray, FloatArray, IntArray
from planner.coverage.network import Transmitter
from planner.geo.legend import ClutterClass
from planner.models.base import Link, Terms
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

    @cached_property
    def direction(self) -> "Direction":
        return self.east_m, self.north_m, self.geometry.departure_slope * self.geometry.distance_m


Direction = tuple[FloatArray, FloatArray, FloatArray]
"""East, north and up, as each ray leaves the mast."""


@dataclass(frozen=True)
class Loss:
    loss_db: FloatArray
    terms: Terms
    cautions: dict[str, BoolArray | bool]


@dataclass(frozen=True)
class Signal:
    """One cell's signal at the end of some paths."""

    sender: Transmitter
    loss: Loss
    gain_dbi: FloatArray
    level_dbm: FloatArray


def losses(senders: Sequence[Transmitter], paths: Paths, rx_height_m: float) -> list[Loss]:
    """Each cell's. Those with the same model and frequency share one, and differ only by their antenna."""
    found: dict[Hashable, Loss] = {}
    for sender in senders:
        if sender.propagation not in found:
            cell = sender.cell
            link = Link(paths.geometry, cell.frequency_mhz, cell.height_m, rx_height_m, paths.classes, paths.rx_classes)
            with np.errstate(invalid="ignore"):  # paths over unknown ground are NaN
                found[sender.propagation] = Loss(*sender.model.evaluate(link), link.cautions)
    return [found[sender.propagation] for sender in senders]


def receive(sender: Transmitter, direction: Direction, loss: Loss, receiver: Receiver) -> Signal:
    cell = sender.cell
    gain_dbi = sender.antenna.pattern_dbi(*antenna_angles_deg(*direction, cell.azimuth_deg, cell.mechanical_tilt_deg))
    sent_dbm = cell.power_dbm + cell.subcarrier_share_db - cell.loss_db
    receiver_db = receiver.gain_dbi - receiver.loss_db - receiver.indoor_loss_db
    return Signal(sender, loss, gain_dbi, gain_dbi - loss.loss_db + (sent_dbm + receiver_db))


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

    def count(self, sender: Transmitter, loss: Loss, used: BoolArray) -> None:
        name = sender.cell.model
        self.paths[name] += int(np.count_nonzero(used))
        for text, paths in loss.cautions.items():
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
