"""Where a validation keeps what it has finished."""

from gammapy_liv.utils.checkpoint import Checkpoint
from gammapy_liv.utils.storage import FORMAT_VERSIONS


def open_checkpoint(path, label, seed):
    """Toys from before a change to the statistic or to the models are refused, as those change the formats too."""
    return Checkpoint(path, [label, FORMAT_VERSIONS["result"], FORMAT_VERSIONS["model"]], seed)
