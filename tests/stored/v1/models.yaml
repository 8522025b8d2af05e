components:
-   name: flare
    type: SkyModel
    datasets_names:
    - flare
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 3.340781599629763
        -   name: amplitude
            value: 1.1568944671256638e-10
            unit: TeV-1 s-1 cm-2
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 1
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.39857467108998024 TeV
        template_energy: 0.0 TeV
        template:
            type: SumTemplate
            format_version: 1
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            components:
            -   type: AsymmetricGaussianTemplate
                format_version: 1
                reference_time:
                    jd1: 2451545.0
                    jd2: 0.0
                    scale: tt
                parameters:
                -   name: peak
                    value: 475.2571671995815
                    unit: s
                    frozen: false
                -   name: rise
                    value: 53.60035733356724
                    unit: s
                    min: 0.6
                    frozen: false
                -   name: decay
                    value: 64.54528471222967
                    unit: s
                    min: 0.6
                    frozen: false
            -   type: LorentzianTemplate
                format_version: 1
                reference_time:
                    jd1: 2451545.0
                    jd2: 0.0
                    scale: tt
                parameters:
                -   name: peak
                    value: 700.0
                    unit: s
                    frozen: true
                -   name: width
                    value: 50.0
                    unit: s
                    min: 0.5
                    frozen: true
            parameters:
            -   name: height_0
                value: 1.0
                min: 0.0
                frozen: true
            -   name: height_1
                value: 0.0
                min: 0.0
                frozen: false
        parameters:
        -   name: lambda_liv
            value: 71.61766029264848
            unit: s / TeV
            error: 63.89812846120767
            frozen: false
            link: lambda_liv@BzTnoTzf
            n_links: 3
        -   name: redshift
            value: 0.1
            min: 0.0001
            frozen: true
        -   name: hardening
            value: 0.0
            min: -1.0
            max: 1.0
            frozen: true
-   name: steady
    type: SkyModel
    datasets_names:
    - flare
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.0
            frozen: true
        -   name: amplitude
            value: 1.0e-12
            unit: TeV-1 s-1 cm-2
            frozen: true
        -   name: reference
            value: 1.0
            unit: TeV
-   type: LIVBackgroundModel
    format_version: 1
    name: flare-liv-background
    datasets_names:
    - flare
    parameters:
    -   name: norm
        value: 0.0
        min: 0.0
        frozen: false
    -   name: tilt
        value: 0.0
        min: -10.0
        max: 10.0
        frozen: true
-   type: EnergyScaleModel
    format_version: 1
    name: flare-liv-energy-scale
    datasets_names:
    - flare
    parameters:
    -   name: scale
        value: 1.0215499246994846
        min: 0.05
        frozen: false
        prior:
            type: GaussianPrior
            parameters:
            -   name: mu
                value: 1.0
                unit: ''
            -   name: sigma
                value: 0.1
                unit: ''
            weight: 1
-   type: ExposureScaleModel
    format_version: 1
    name: flare-liv-exposure-scale
    datasets_names:
    - flare
    parameters:
    -   name: norm
        value: 1.0
        min: 0.0
        frozen: true
-   name: list
    type: SkyModel
    datasets_names:
    - list
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.6
            frozen: true
        -   name: amplitude
            value: 1.0e-09
            unit: TeV-1 s-1 cm-2
            frozen: true
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 1
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.4463820372116839 TeV
        template_energy: 0.4463820372116839 TeV
        template:
            type: SplineTemplate
            format_version: 1
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            knots:
            - -2834.5511300223216
            - -2153.355189732143
            - -1608.3984375
            - -1172.4330357142858
            - -823.6607142857143
            - -544.6428571428571
            - -321.42857142857144
            - -142.85714285714286
            - 0.0
            - 142.85714285714286
            - 285.7142857142857
            - 428.57142857142856
            - 571.4285714285714
            - 714.2857142857143
            - 857.1428571428571
            - 1000.0
            - 1142.857142857143
            - 1321.4285714285716
            - 1544.6428571428573
            - 1823.6607142857144
            - 2172.4330357142862
            - 2608.3984375000005
            - 3153.3551897321436
            - 3834.551130022322
            knot_unit: s
            auto_smoothing: true
            parameters:
            -   name: smoothing
                value: 0.010000000000000004
                min: 0.0
                frozen: true
            -   name: tension
                value: 0.10845540329960876
                min: 0.0
                frozen: true
            -   name: log_norm_0
                value: -5.244211814951563
                frozen: false
            -   name: log_norm_1
                value: -5.2448370069498225
                frozen: false
            -   name: log_norm_2
                value: -5.2457943323335
                frozen: false
            -   name: log_norm_3
                value: -5.246726826971739
                frozen: false
            -   name: log_norm_4
                value: -5.247191963459821
                frozen: false
            -   name: log_norm_5
                value: -5.246740815614167
                frozen: false
            -   name: log_norm_6
                value: -5.244963554743825
                frozen: false
            -   name: log_norm_7
                value: -5.240583561132372
                frozen: false
            -   name: log_norm_8
                value: -5.200327301953878
                frozen: false
            -   name: log_norm_9
                value: -4.821236355726518
                frozen: false
            -   name: log_norm_10
                value: -3.481907772259358
                frozen: false
            -   name: log_norm_11
                value: 0.5503071405208433
                frozen: true
            -   name: log_norm_12
                value: -0.1695395948192907
                frozen: false
            -   name: log_norm_13
                value: -3.667762058139352
                frozen: false
            -   name: log_norm_14
                value: -4.900629735575765
                frozen: false
            -   name: log_norm_15
                value: -5.256488472248189
                frozen: false
            -   name: log_norm_16
                value: -5.293229412376636
                frozen: false
            -   name: log_norm_17
                value: -5.296286027684337
                frozen: false
            -   name: log_norm_18
                value: -5.29713052693385
                frozen: false
            -   name: log_norm_19
                value: -5.29696737899077
                frozen: false
            -   name: log_norm_20
                value: -5.296155880439456
                frozen: false
            -   name: log_norm_21
                value: -5.295072087059374
                frozen: false
            -   name: log_norm_22
                value: -5.294076907101702
                frozen: false
            -   name: log_norm_23
                value: -5.293455276533257
                frozen: false
        parameters:
        -   name: lambda_liv
            value: 71.61766029264848
            unit: s / TeV
            error: 63.89812846120767
            frozen: false
            link: lambda_liv@BzTnoTzf
            n_links: 3
        -   name: redshift
            value: 0.3
            min: 0.0003
            frozen: true
        -   name: hardening
            value: 0.29551591013148126
            min: -1.0
            max: 1.0
            frozen: false
            prior:
                type: GaussianPrior
                parameters:
                -   name: mu
                    value: 0.0
                    unit: ''
                -   name: sigma
                    value: 0.5
                    unit: ''
                weight: 1
-   name: pulsar
    type: SkyModel
    datasets_names:
    - pulsar
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 3.0
        -   name: amplitude
            value: 7.883065755804696e-11
            unit: TeV-1 s-1 cm-2
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 1
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.42265310780552207 TeV
        template_energy: 0.0 TeV
        template:
            type: GaussianTemplate
            format_version: 1
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            parameters:
            -   name: peak
                value: 0.01
                frozen: false
            -   name: width
                value: 0.02
                min: 0.0002
                frozen: false
        parameters:
        -   name: lambda_liv
            value: 71.61766029264848
            unit: s / TeV
            error: 63.89812846120767
            frozen: false
            link: lambda_liv@BzTnoTzf
            n_links: 3
        -   name: distance
            value: 2.0
            unit: kpc
            min: 0.002
            frozen: true
        -   name: hardening
            value: 0.0
            min: -1.0
            max: 1.0
            frozen: true
-   name: nebula
    type: SkyModel
    datasets_names:
    - pulsar
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.5
        -   name: amplitude
            value: 5.899705014749262e-10
            unit: TeV-1 s-1 cm-2
        -   name: reference
            value: 1.0
            unit: TeV
metadata:
    creator: Gammapy 2.1
    date: '2026-12-21T21:14:10.671121'
    origin: null
checksum: 0a0a5d0783d02b1ea8c70890ea645eb7
