"""The parts that a package of models, or a study, builds on. docs/add-a-model.md explains them."""

from mortlab.compute.jobs import run_jobs
from mortlab.compute.keys import digest
from mortlab.data.grid import KEYS, Population
from mortlab.data.panel import SIMULATED
from mortlab.data.writing import write_table
from mortlab.errors import require_extra
from mortlab.files import atomic
from mortlab.models.forecast import Spread, normal_quantile
from mortlab.models.gapc.estimate import Estimate
from mortlab.models.gapc.fitted import GAPCFit
from mortlab.models.gapc.named import LC, M8
from mortlab.models.gapc.projection import PerIndex, Projection
from mortlab.models.index_lstm.projection import require_pairs
from mortlab.models.intervals.calibration import Calibration, year_correlation
from mortlab.models.networks import layers
from mortlab.models.networks.bagged import BaggedNetwork
from mortlab.models.networks.network import Network, Tensor, computed_once, dense, glorot
from mortlab.models.networks.samples import CellCutter, Cutter, Scaling, category_codes
from mortlab.models.panelnet.model import PanelNetFit
from mortlab.models.panelnet.vintages import SHIPPED
from mortlab.models.registry import model_from_spec

__all__ = [
    "KEYS",
    "LC",
    "M8",
    "SHIPPED",
    "SIMULATED",
    "BaggedNetwork",
    "Calibration",
    "CellCutter",
    "Cutter",
    "Estimate",
    "GAPCFit",
    "Network",
    "PanelNetFit",
    "PerIndex",
    "Population",
    "Projection",
    "Scaling",
    "Spread",
    "Tensor",
    "atomic",
    "category_codes",
    "computed_once",
    "dense",
    "digest",
    "glorot",
    "layers",
    "model_from_spec",
    "normal_quantile",
    "require_extra",
    "require_pairs",
    "run_jobs",
    "write_table",
    "year_correlation",
]
