datasets:
-   name: flare
    type: LIVDataset
    filename: flare.fits
-   name: list
    type: LIVDataset
    filename: list.fits
-   name: pulsar
    type: LIVDataset
    filename: pulsar.fits
metadata:
    creator: Gammapy 2.1
    date: '2026-12-21T21:14:10.618477'
    origin: null
checksum: bbc215636bbe77f0438c80015a2a3d1f
