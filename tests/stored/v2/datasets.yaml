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
    date: '2026-12-23T21:18:09.245287'
    origin: null
checksum: b2fb27f612298730a265023efa8fae45
