"""Photon lists from FITS, ECSV and text files, or from tables in memory."""

from gammapy_liv.makers.photons.files import read_table
from gammapy_liv.makers.photons.reader import PhotonList, read_photons

__all__ = ["PhotonList", "read_photons", "read_table"]
