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
    date: '2026-12-21T16:01:26.935881'
    origin: null
checksum: a4d522cf2fb9fdd45f48da0658c7d8cb
