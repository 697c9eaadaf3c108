"""The link budget of one of a project's cells, on its antenna's boresight."""

from dataclasses import dataclass
from functools import partial

from planner.project.schema import Cell, Project
from planner.radio.budget import LinkBudget, cell_range, dimension
from planner.radio.margin import DEFAULT_SIGMA_DB


@dataclass(frozen=True)
class CellBudget:
    lines: list[tuple[str, float | None, float | None]]
    """A name, and its value in the downlink and the uplink; the last is the sum, the allowed path loss."""
    figures: dict[str, float | str | None]
    """As `celledge budget` prints them."""
    warnings: list[str]


def cell_budget(project: Project, cell: Cell) -> CellBudget:
    """The uplink needs the receiver's power_dbm and the cell's sensitivity_dbm. Without a sigma, 8 dB is taken."""
    receiver = project.receiver
    has_uplink = receiver.power_dbm is not None and cell.sensitivity_dbm is not None
    budget = LinkBudget.parse(
        {
            "power_dbm": cell.power_dbm + cell.subcarrier_share_db,
            "gain_dbi": project.antenna_of(cell).gain_dbi,
            "loss_db": cell.loss_db,
            "rx_gain_dbi": receiver.gain_dbi,
            "rx_loss_db": receiver.loss_db,
            "sensitivity_dbm": receiver.sensitivity_dbm,
            "indoor_loss_db": receiver.indoor_loss_db,
            "uplink_power_dbm": receiver.power_dbm if has_uplink else None,
            "uplink_sensitivity_dbm": cell.sensitivity_dbm if has_uplink else None,
            "edge_probability": project.margin.edge_probability,
            "sigma_db": project.margin.sigma_db or DEFAULT_SIGMA_DB,
        }
    )
    shared = {
        "Antenna gain": budget.gain_dbi,
        "Feeder loss": -budget.loss_db,
        "Mobile gain": budget.rx_gain_dbi,
        "Mobile loss": -budget.rx_loss_db,
        "Indoor loss": -budget.indoor_loss_db,
        "Fade margin": -budget.fade_margin_db,
    }
    uplink_sensitivity_dbm = budget.uplink_sensitivity_dbm
    lines: list[tuple[str, float | None, float | None]] = [
        (
            "Power (down: a subcarrier's)" if cell.resource_blocks else "Power",
            budget.power_dbm,
            budget.uplink_power_dbm,
        ),
        *((name, value, value if has_uplink else None) for name, value in shared.items()),
        (
            "Less sensitivity",
            -budget.sensitivity_dbm,
            None if uplink_sensitivity_dbm is None else -uplink_sensitivity_dbm,
        ),
        ("Allowed path loss", budget.downlink_loss_db, budget.uplink_loss_db),
    ]
    radio = {"frequency_mhz": cell.frequency_mhz, "tx_height_m": cell.height_m, "rx_height_m": receiver.height_m}
    return CellBudget(lines, *dimension(budget, partial(cell_range, project.model_of(cell), **radio)))
