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
    date: '2026-12-21T15:39:13.770595'
    origin: null
checksum: b97bc584ee907b0c4ff25801161da2cd
