"""Instance files. A format is a module with `recognise(text)` and `parse(text, rounding, log)`."""

from bac.formats import akca, brp, cordeau, hfvrp, native, prodhon, schneider, vrplib

FORMATS = {
    "schneider": schneider,
    "json": native,
    "vrplib": vrplib,
    "hfvrp": hfvrp,
    "akca": akca,
    "brp": brp,
    "prodhon": prodhon,
    "barreto": prodhon,
    "cordeau": cordeau,
    "tsplib": vrplib,
}
