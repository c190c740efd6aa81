"""The plot of the weights along the frontier."""

from itertools import cycle, islice

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.model.notes import counted
from gasrp_pymoo.report.geometry import weight_paths
from gasrp_pymoo.report.plots.canvas import axes, label_axes, percent_if_yearly, set_title
from gasrp_pymoo.report.text.units import Units

# tab20's strong colours and then its pale ones, without its greys, which stand for the assets that get no colour.
PALETTE = [to_hex(colormaps["tab20"](i)) for i in (*range(0, 20, 2), *range(1, 20, 2)) if i not in (14, 15)]
OTHERS = "#dfe3e8"
_BETWEEN_OTHERS = "#b9c0c9"


def plot_holdings(frontier: Frontier, *, ax: Axes | None = None) -> Axes:
    """The stacked weights of the least risky portfolio for each return."""
    ax = axes(ax)
    key = draw_holdings(frontier, ax)[::-1]
    legend = ax.legend(
        [Patch(color=colour) for _, colour in key],
        [""] * len(key),
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        fontsize="small",
        frameon=False,
        labelspacing=0.25,
    )
    # Set afterwards, because a legend drops labels that start with "_" and reads "$x$" as mathematics.
    for text, (name, _) in zip(legend.get_texts(), key, strict=True):
        text.set(text=name, parse_math=False, usetex=False)
    return ax


def draw_holdings(frontier: Frontier, ax: Axes) -> list[tuple[str, str]]:
    """Draw the stack, and give its key from the bottom up: pairs of name and colour.

    The assets that get no colour are bands of two greys in turn, which shows how finely a fund is spread.
    """
    returns, paths = weight_paths(frontier)
    key, layers = list(zip(paths, PALETTE, strict=False)), list(paths.values())
    colours = [*PALETTE, *islice(cycle((OTHERS, _BETWEEN_OTHERS)), len(layers))]
    if len(layers) > len(key):
        key.append((counted(len(paths) - len(key), "other asset"), OTHERS))
    is_fine = len(returns) > 300 or len(layers) > 2 * len(PALETTE)
    ax.stackplot(returns, layers, colors=colours, linewidth=0, rasterized=is_fine)
    ax.set(xlim=(returns[0], returns[-1]), ylim=(0, 1))
    label_axes(ax, f"{Units.of(frontier).return_axis}, at least", "Weight")
    percent_if_yearly(frontier, ax.xaxis)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    set_title(ax, "Holdings along the frontier", frontier.run.cut_short)
    return key
