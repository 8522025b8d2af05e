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
    date: '2026-12-21T17:23:47.440372'
    origin: null
checksum: ac22ce7676241df907d14b7bf0f5991c
