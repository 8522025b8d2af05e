datasets:
-   name: flare
    type: LIVDataset
    filename: flare.fits
    models:
    - flare
    - steady
    - flare-liv-background
    - flare-liv-energy-scale
    - flare-liv-exposure-scale
-   name: list
    type: LIVDataset
    filename: list.fits
    models:
    - list
-   name: pulsar
    type: LIVDataset
    filename: pulsar.fits
    models:
    - pulsar
    - nebula
metadata:
    creator: Gammapy 2.1
    date: '2026-12-24T05:35:13.082088'
    origin: null
checksum: ff80fb04ebc1ca6070d22eb596e02d20
