"""What the figures share. Lines and markers differ in shape, so that no figure depends on colour."""

from typing import Any

from gammapy_liv.physics.energy import lambda_unit

LINES = ("--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (2, 2)), (0, (1, 3)))
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00", "#666666")


def axes(ax: Any) -> Any:
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.gca()
    return ax


def plain(text: str) -> str:
    """A user's text, which matplotlib must neither read as mathematics nor hide for a leading underscore."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def lambda_label(order: float, symbol: str = r"$\lambda$") -> str:
    return f"{symbol} [{lambda_unit(order).to_string('latex_inline')}]"


def limit_label(order: float) -> str:
    return rf"95% lower limit on $E_\mathrm{{QG,{order}}}$ [GeV]"
