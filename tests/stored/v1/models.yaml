components:
-   name: flare
    type: SkyModel
    datasets_names:
    - flare
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 3.3405148955219004
        -   name: amplitude
            value: 1.1563047490576708e-10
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
                    value: 475.1329011040545
                    unit: s
                    frozen: false
                -   name: rise
                    value: 53.55629067388675
                    unit: s
                    min: 0.6
                    frozen: false
                -   name: decay
                    value: 64.5321297037986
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
            value: 72.93871461617833
            unit: s / TeV
            error: 66.87654757133825
            frozen: false
            link: lambda_liv@Yzx0Y0-j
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
        value: 1.0211163407553565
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
                value: 0.10836413057183317
                min: 0.0
                frozen: true
            -   name: log_norm_0
                value: -5.247720795874454
                frozen: false
            -   name: log_norm_1
                value: -5.248192439495235
                frozen: false
            -   name: log_norm_2
                value: -5.248919060276032
                frozen: false
            -   name: log_norm_3
                value: -5.249631810351735
                frozen: false
            -   name: log_norm_4
                value: -5.249971862293189
                frozen: false
            -   name: log_norm_5
                value: -5.249518109808742
                frozen: false
            -   name: log_norm_6
                value: -5.247798064781722
                frozen: false
            -   name: log_norm_7
                value: -5.243387047221131
                frozen: false
            -   name: log_norm_8
                value: -5.2029001233999495
                frozen: false
            -   name: log_norm_9
                value: -4.823574442369045
                frozen: false
            -   name: log_norm_10
                value: -3.483566551244022
                frozen: false
            -   name: log_norm_11
                value: 0.5503071405208433
                frozen: true
            -   name: log_norm_12
                value: -0.1756422879748549
                frozen: false
            -   name: log_norm_13
                value: -3.670396407369049
                frozen: false
            -   name: log_norm_14
                value: -4.903088707084677
                frozen: false
            -   name: log_norm_15
                value: -5.259237151149012
                frozen: false
            -   name: log_norm_16
                value: -5.296246072209395
                frozen: false
            -   name: log_norm_17
                value: -5.29924590997526
                frozen: false
            -   name: log_norm_18
                value: -5.2997996873808955
                frozen: false
            -   name: log_norm_19
                value: -5.299300228032521
                frozen: false
            -   name: log_norm_20
                value: -5.298242354268254
                frozen: false
            -   name: log_norm_21
                value: -5.297044379690385
                frozen: false
            -   name: log_norm_22
                value: -5.2960334813525405
                frozen: false
            -   name: log_norm_23
                value: -5.295430200009639
                frozen: false
        parameters:
        -   name: lambda_liv
            value: 72.93871461617833
            unit: s / TeV
            error: 66.87654757133825
            frozen: false
            link: lambda_liv@Yzx0Y0-j
            n_links: 3
        -   name: redshift
            value: 0.3
            min: 0.0003
            frozen: true
        -   name: hardening
            value: 0.29713802931079975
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
            value: 72.93871461617833
            unit: s / TeV
            error: 66.87654757133825
            frozen: false
            link: lambda_liv@Yzx0Y0-j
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
    date: '2026-12-21T17:23:47.460650'
    origin: null
checksum: fcab9541cdac1dd5c8d39131f6c1a9a2
