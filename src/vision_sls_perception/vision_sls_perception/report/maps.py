"""The report's pictures of the floor. No name from a bag is drawn in them."""

import io

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from vision_sls_perception.bounds.fitting import FittedBound
from vision_sls_perception.localization.encoder import is_flagged
from vision_sls_perception.report.findings import Advice, floor_of

_MOST_DOTS = 4000


def floor_maps(fitted: FittedBound, advice: list[Advice]) -> bytes:
    """A PNG of three maps: the errors in position, their bound, and the valid headings with the places advised."""
    card, predictions = (
        fitted.card,
        fitted.predictions[np.arange(0, len(fitted.predictions), 1 + len(fitted.predictions) // _MOST_DOTS)],
    )
    cells, states, shares = floor_of(card)
    bound = card.sensor.error_bound.at(states.reshape(shares.size, -1))[:, :2].max(axis=1).reshape(shares.shape)
    errors, flagged = (
        predictions.errors[:, :2].max(axis=1),
        is_flagged(predictions.flag_scores, card.calibration.flagging),
    )
    scale = LogNorm(max(np.quantile(errors, 0.1), 1e-4), max(bound[shares > 0].max(), 2 * np.median(errors), 2e-4))
    extent = np.column_stack([cells.origin, cells.origin + cells.size * np.array(shares.shape)]).ravel().tolist()

    figure = Figure((13, np.clip(1 + 3.7 * shares.shape[1] / shares.shape[0], 3, 7)), layout="constrained")
    first, second, third = figure.subplots(1, 3, sharex=True, sharey=True)
    order = np.argsort(errors)
    dots = first.scatter(*predictions.states[order, :2].T, c=errors[order], s=7, norm=scale, linewidths=0)
    if flagged.any():
        first.scatter(*predictions.states[flagged, :2].T, marker="x", s=14, color="red", linewidths=0.8)
    second.imshow(np.where(shares > 0, bound, np.nan).T, origin="lower", extent=extent, norm=scale)
    valid = third.imshow(
        np.where(shares > 0, 100 * shares, np.nan).T, "Blues", origin="lower", extent=extent, vmin=-20, vmax=100
    )
    for number, place in enumerate(advice, 1):
        third.annotate(
            str(number), tuple(place.position), ha="center", va="center", bbox={"boxstyle": "circle", "color": "gold"}
        )
    ticks = LogLocator(subs=(1, 2, 5))
    figure.colorbar(
        dots, ax=[first, second], label="m, the larger of x and y", shrink=0.8, format="%g", ticks=ticks
    ).minorticks_off()
    figure.colorbar(valid, ax=third, label="% of a turn", shrink=0.8).ax.set_ylim(0, 100)
    titles = "Error on held-out frames (red: flagged)", "Bound", "Valid headings, and where to drive next"
    for axes, title in zip((first, second, third), titles, strict=True):
        axes.set(title=title, xlabel="x (m)", aspect="equal")
    first.set_ylabel("y (m)")
    figure.savefig(content := io.BytesIO(), format="png", dpi=90)
    return content.getvalue()
